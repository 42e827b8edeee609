# Ranges, for solvers: the mean durations of a project's 13 activities
simulate: simulators.activity_network:project_cost
ranges:
  mean_1_2: &range {low: 0.01, high: 10.0}
  mean_1_3: *range
  mean_2_3: *range
  mean_2_4: *range
  mean_2_6: *range
  mean_3_6: *range
  mean_4_5: *range
  mean_4_7: *range
  mean_5_6: *range
  mean_5_8: *range
  mean_6_9: *range
  mean_7_8: *range
  mean_8_9: *range
start:
  mean_1_2: 8.0
  mean_1_3: 8.0
  mean_2_3: 8.0
  mean_2_4: 8.0
  mean_2_6: 8.0
  mean_3_6: 8.0
  mean_4_5: 8.0
  mean_4_7: 8.0
  mean_5_6: 8.0
  mean_5_8: 8.0
  mean_6_9: 8.0
  mean_7_8: 8.0
  mean_8_9: 8.0
goal: min
seconds_per_call: 0.0001
truth: simulators.activity_network:mean_project_cost
optimum: 18.04927056908
