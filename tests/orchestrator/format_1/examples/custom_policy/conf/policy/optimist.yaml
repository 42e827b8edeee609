# The highest upper bound, widening with time
_target_: optimist.py:Optimist
