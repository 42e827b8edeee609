# Risk set: sample where the estimated set would change most (Song 2019)
_target_: policies.risk.srsi.Srsi
