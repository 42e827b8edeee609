# KG(*): the best average gain over several observations, for high noise
_target_: policies.plain.kg_star.KGStar
