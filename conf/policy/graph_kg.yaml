# Knowledge gradient that measures single links to find the best route
_target_: policies.structured.graph_kg.GraphKG
