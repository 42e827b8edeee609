# The queue under three candidate input distributions: the best worst case wins
use: queue
scenarios:
  - {mean_gap: 1.0, mean_service: 1.1}
  - {mean_gap: 1.5, mean_service: 1.6}
  - {mean_gap: 0.5, mean_service: 0.57}
