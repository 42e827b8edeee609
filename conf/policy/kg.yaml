# Knowledge gradient, with known or unknown variance
_target_: policies.plain.kg.KnowledgeGradient
