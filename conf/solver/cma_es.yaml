# CMA-ES from the cmaes library, with one replication a generation and its recent means averaged
_target_: policies.search.cma_es.CmaEs
