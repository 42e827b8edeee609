# The best site for an ambulance station, from a map of calls: data.zones=FILE data.calls_per_hour=RATE
data:
  zones: ???
  calls_per_hour: ???
budget: 10000
problem:
  use: ambulance_data
  zones: ${data.zones}
  calls_per_hour: ${data.calls_per_hour}
  warm_up_hours: 50
  hours: 50
  delta: 0.1
