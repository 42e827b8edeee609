# Points from all over the space, on the same random numbers: the method to beat
_target_: policies.search.random_search.RandomSearch
