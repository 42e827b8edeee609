# The best leads all others by delta
_target_: simulators.generated.Slippage
