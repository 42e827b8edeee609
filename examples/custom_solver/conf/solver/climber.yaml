# Hill climbing on common random numbers, with steps that shrink
_target_: climber.py:Climber
