"""The type of all our NumPy arrays of reals."""

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
