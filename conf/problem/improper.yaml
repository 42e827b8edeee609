# The same, with a belief that takes the noise for a hundredth of what it is
use: proper
assumed_noise: 100
