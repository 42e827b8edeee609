# Knowledge gradient that learns from groups of alternatives, with no covariance given
_target_: policies.structured.hierarchical_kg.HierarchicalKG
