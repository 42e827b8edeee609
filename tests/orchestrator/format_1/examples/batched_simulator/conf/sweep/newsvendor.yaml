# Three policies on a batched simulator of your own
budget: 300
problems:
  newsvendor: {_target_: "newsvendor.py:Newsvendor", price: [2, 3]}
policies: [equal, kg, ocba]
