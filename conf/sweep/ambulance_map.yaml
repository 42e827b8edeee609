# Three policies on your own ambulance map: data.zones=FILE
data:
  zones: ???
  calls_per_hour: 14.7
replications: 200
budget: 1000
problems:
  ambulance:
    zones: ${data.zones}
    calls_per_hour: ${data.calls_per_hour}
    ambulances: 8
    warm_up_hours: 10
    hours: 24
policies: [equal, kg, ocba]
