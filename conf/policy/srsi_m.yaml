# Risk set: srsi with the scenario nearest to a toss-up
_target_: policies.risk.srsi.SrsiMarginal
