# Upper confidence bounds for a fixed budget (Audibert, Bubeck and Munos 2010)
_target_: policies.plain.ucb_e.UcbE
