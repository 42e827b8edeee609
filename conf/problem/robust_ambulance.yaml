# The ambulance grid under three candidate patterns of calls: the best worst case wins
use: ambulance
scenarios:
  - {}
  - {surge_zones: [3, 4, 5, 9, 10, 11], surge: 3}
  - {surge_zones: [19, 20, 25, 26, 31, 32], surge: 3}
