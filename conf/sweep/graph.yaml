# Powell (2010): timing single links to find the quickest route, in a city or on your own links: data.links=FILE
data:
  links: null
replications: 500
budget: 200
points: 40
problems:
  network:
    links: ${data.links}
policies: [graph_kg, max_variance, explore]
