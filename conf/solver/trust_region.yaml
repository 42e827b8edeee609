# Local quadratics in a trust region, with restarts in other valleys: the default
_target_: policies.search.trust_region.TrustRegion
