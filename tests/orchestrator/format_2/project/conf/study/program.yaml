problem:
  program: [sh, model.sh, "{alternative}", "{seed}"]
  alternatives: [1, 2]
  common_random_numbers: false
budget: 20
policy: equal
report: false
tracking: {enabled: false}
cluster: {workers: 1}
