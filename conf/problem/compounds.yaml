# Powell (2010): 87,000 compounds, whose 201 substituents at three sites add up
use: factorial
values: [10, 75, 116]
noise: 0.1
