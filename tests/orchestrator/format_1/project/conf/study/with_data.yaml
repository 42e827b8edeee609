defaults: [mine]
problem: {inputs: {load: load.csv}, draws: 8}
budget: 120
