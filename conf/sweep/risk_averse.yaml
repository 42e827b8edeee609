# Ryzhov, Defourny and Powell (2012): risk-neutral and risk-averse sampling and selection
replications: 10000
budget: 50
metrics: [value, pcs, noc]
data: {alpha: 1.96}
problems: [proper, improper]
policies:
  kg:
  kg_averse:
    use: kg
    selection: {use: risk_averse, alpha: "${data.alpha}"}
  rkg:
    alpha: ${data.alpha}
  rkg_averse:
    use: rkg
    alpha: ${data.alpha}
    selection: {use: risk_averse, alpha: "${data.alpha}"}
