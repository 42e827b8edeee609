import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]

Outputs = dict[str, Floats]  # what some observations gave, by the output's name
PLAIN_OUTPUT = "value"  # the name of an observation that is one plain number
