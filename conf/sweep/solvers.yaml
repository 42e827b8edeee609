# Ways to search ranges, on problems with known optima
replications: 20
budget: 1000
points: 50
problems: [inventory, activity_network, valleys, narrow_valley, mixed]
solvers: [trust_region, cma_es, random_search]
