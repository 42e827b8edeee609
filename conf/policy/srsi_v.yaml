# Risk set: srsi with the least certain scenario
_target_: policies.risk.srsi.SrsiVariance
