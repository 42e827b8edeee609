import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]

# Systems to sample: one for each replication, or a row of them with one entry for each observation.
Choices = Ints
NOTHING = -1  # pads a row of choices; a replication that chooses nothing at all has finished
