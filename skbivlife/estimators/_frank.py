"""The likelihood of Frank's copula, which `CopulaMLE` fits."""

from typing import ClassVar

import numpy as np

from skbivlife.fitting._coordinates import Coordinate
from skbivlife.fitting._margins import CopulaLikelihood


class FrankLikelihood(CopulaLikelihood):
    """Dependence of either sign; independence lies inside the range."""

    copula = "frank"
    own: ClassVar = {"theta": Coordinate("theta", -700.0, 700.0)}
    independence: ClassVar = {"theta": 0.0}
    first_guesses = ((2.0,), (-2.0,), (15.0,))
    ranges: ClassVar = {"theta": (-np.inf, np.inf), "kendall_tau": (-1.0, 1.0)}
