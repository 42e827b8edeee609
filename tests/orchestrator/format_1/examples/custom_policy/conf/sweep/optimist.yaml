# A policy of our own, at two settings, against the knowledge gradient
replications: 2000
budget: 100
problems: [gaussian]
policies:
  optimist: {boldness: [0.5, 1]}
  kg:
