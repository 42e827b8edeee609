# Normal noise around fixed means
_target_: simulators.gaussian.FixedGaussian
means: [0.0, 0.2, 0.4, 0.6, 0.8, 1.0]
