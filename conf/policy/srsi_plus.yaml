# Risk set: srsi that learns which summaries of the inputs matter
_target_: policies.risk.srsi_plus.SrsiPlus
