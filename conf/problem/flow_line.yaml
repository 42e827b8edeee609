# Rates and buffers for a line of three stations: 3,249 alternatives, or a million with total=128
_target_: simulators.flow_line.FlowLine
