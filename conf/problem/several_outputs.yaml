# Normal outputs with known means: by default the cost and the wait of 50 designs
_target_: simulators.several_outputs.SeveralOutputs
