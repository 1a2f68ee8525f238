"""Weinman's bivariate exponential distribution: load sharing between equal components."""

from typing import Literal

import numpy as np

from skbivlife._utils import Array, Seed, check_count, check_option
from skbivlife.distributions._base import MOST_DRAWS, number
from skbivlife.distributions._freund import LoadSharing


class WeinmanDistribution(LoadSharing):
    """Weinman's bivariate exponential distribution, for equal components that share a load.

    The first failure comes after an exponential time of mean ``theta0 / 2``, in either
    component, and the survivor lasts a further exponential time of mean `theta1`.

    Parameters
    ----------
    theta0 : float
        A component's mean life at the rate it has while both work.
    theta1 : float
        The survivor's mean remaining life. ``theta1 == theta0`` is independence.

    Examples
    --------
    >>> from skbivlife.distributions import WeinmanDistribution
    >>> print(f"{WeinmanDistribution(theta0=2, theta1=3).mttf('parallel'):.1f}")
    4.0
    """

    _parameters = ("theta0", "theta1")
    theta0: float
    theta1: float

    def __init__(self, theta0: float, theta1: float) -> None:
        theta0 = number("theta0", theta0)
        theta1 = number("theta1", theta1)
        self._set(theta0=theta0, theta1=theta1, shape=1.0, _unit=theta0)
        self._set(_rates=(1.0, 1.0, theta0 / theta1, theta0 / theta1))

    def rvs(
        self,
        size: int = 1,
        random_state: Seed = None,
        *,
        method: Literal["direct", "mirror"] = "direct",
    ) -> Array:
        """Draw `size` pairs, as an array of shape (size, 2).

        Parameters
        ----------
        size : int, default=1
            The number of rows.
        random_state : int, Generator, RandomState or None, default=None
            The seed.
        method : {"direct", "mirror"}, default="direct"
            "direct" draws independent pairs. "mirror", Li's second sampler, draws half as
            many and appends their mirror images, so its rows are not independent.
        """
        check_option("method", method, ("direct", "mirror"))
        if method == "direct":
            return super().rvs(size, random_state)
        check_count("size", size, 0, MOST_DRAWS)
        half = super().rvs((size + 1) // 2, random_state)
        return np.vstack([half, half[:, ::-1]])[:size]
