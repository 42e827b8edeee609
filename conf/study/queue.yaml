# The best capacity for a queue, from measured times: data.arrivals=FILE data.services=FILE
data:
  arrivals: ???
  services: ???
  unit: null
  arrivals_column: null
  services_column: null
budget: 20000
problem:
  use: queue_data
  arrivals: {file: "${data.arrivals}", column: "${data.arrivals_column}", unit: "${data.unit}"}
  services: {file: "${data.services}", column: "${data.services_column}", unit: "${data.unit}"}
  resample: true
