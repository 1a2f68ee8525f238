"""Freund's bivariate distribution on a Weibull clock: load sharing.

The model is that of Freund, A bivariate extension of the exponential distribution.
"""

from functools import cached_property

import numpy as np
from scipy.special import exprel

from skbivlife._utils import Array
from skbivlife.distributions import _jet as jet
from skbivlife.distributions._jet import Flags, Value
from skbivlife.distributions._law import Law
from skbivlife.distributions._rates import RatesOnClock
from skbivlife.distributions._systems import SystemLifetime
from skbivlife.distributions._weibull import WeibullDistribution


def unseen_failure(
    gap: Value, failed: Flags, own: Value, mate: Value, after: Value
) -> tuple[Value, Value]:
    """Return a component's term, `gap` after its mate was last seen working.

    The mate either lasted or failed unseen. `own` and `mate` are the rates while both work,
    and `after` is the component's rate once it is alone.
    """
    total = own + mate
    hastened = jet.value_of(total) < jet.value_of(after)
    # The slower decay goes into the exponent, so that the factor cannot overflow.
    slower = jet.where(hastened, total, after)
    # Minus the difference between the two decays.
    lag = (total - after) * ((2.0 * hastened - 1) * gap)
    lasted = jet.where(failed, own, 1.0)
    unseen = jet.where(failed, mate * after, mate) * gap
    if jet.anywhere(np.logical_not(hastened)):
        lasted = lasted * jet.where(hastened, 1.0, jet.exp(lag))
    factor = lasted + unseen * jet.exprel(lag)
    return slower * -gap, factor


def load_kernel(
    u1: Value,
    u2: Value,
    d1: Flags,
    d2: Flags,
    rate1: Value,
    rate2: Value,
    after1: Value,
    after2: Value,
) -> tuple[Value, Value]:
    """Differentiate the survival function of a pair whose rates change at the first failure."""
    equal = jet.value_of(u1) == jet.value_of(u2)
    first = (jet.value_of(u1) < jet.value_of(u2)) | (equal & d1)
    early = jet.exp(jet.where(first, u1, u2))
    late = jet.exp(jet.where(first, u2, u1))
    early_failed = jet.where(first, d1, d2)
    late_failed = jet.where(first, d2, d1)
    mate = jet.where(first, rate1, rate2)
    own = jet.where(first, rate2, rate1)
    after = jet.where(first, after2, after1)
    gap = late - early

    exponent, factor = unseen_failure(gap, late_failed, own, mate, after)
    exponent = jet.where(early_failed, -after * gap, exponent)
    factor = jet.where(early_failed, mate * jet.where(late_failed, after, 1.0), factor)
    tied = equal & d1 & d2
    if jet.anywhere(tied):  # the density jumps on the diagonal: take the mean of its two sides
        factor = jet.where(tied, (rate1 * after2 + rate2 * after1) / 2, factor)
    return exponent - (rate1 + rate2) * early, factor


class LoadSharing(RatesOnClock):
    """The mathematics that Freund's and Weinman's distributions share."""

    @cached_property
    def _law(self) -> Law:
        return Law(load_kernel, *self._clocks, self._rates)

    @property
    def marginals(self) -> tuple[SystemLifetime, SystemLifetime]:
        """Each component's own distribution, which is no Weibull."""
        return SystemLifetime(self, 1), SystemLifetime(self, 2)

    def kendall_tau(self) -> float:
        """Return Kendall's rank correlation; it is negative if a failure relieves the mate."""
        rate1, rate2, after1, after2 = self._rates
        total = rate1 + rate2
        discordant = rate1 * (rate1 + 2 * rate2) / (total + after2)
        discordant += rate2 * (rate2 + 2 * rate1) / (total + after1)
        return 1 - discordant / total

    def _constant_causes(self) -> Array:
        return np.array([*self._rates[:2], 0.0]) / sum(self._rates[:2])

    def mean(self) -> Array:
        """Return the two mean lifetimes."""
        shares = self.order_probabilities()[:2]
        order = 1 + 1 / self.shape
        log_ratio = np.log(self._rates[2:]) - np.log(sum(self._rates[:2]))
        # The mean life of a component that fails second, over that of the series system.
        second = order * exprel(-order * log_ratio) / exprel(-log_ratio)
        return self._series().mean() * (shares + shares[::-1] * second)

    def _series(self) -> WeibullDistribution:
        return self._weibull(sum(self._rates[:2]))

    def _draw(self, size: int, rng: np.random.Generator) -> Array:
        rate1, rate2, after1, after2 = self._rates
        first = rng.random(size) < rate1 / (rate1 + rate2)
        early = rng.standard_exponential(size) / (rate1 + rate2)
        late = early + rng.standard_exponential(size) / np.where(first, after2, after1)
        return self._unit * np.where(first, [early, late], [late, early]) ** (1 / self.shape)


class FreundDistribution(LoadSharing):
    """Freund's distribution on a Weibull clock, for components that share a load.

    On the clock ``t ** shape``, each component fails at a constant rate, which changes
    when its mate fails.

    Parameters
    ----------
    lambda1, lambda2 : float
        The components' rates while both work.
    lambda1_after, lambda2_after : float
        Each component's rate after its mate has failed. Unchanged rates are independence.
    shape : float, default=1.0
        The Weibull shape of the clock.

    Examples
    --------
    >>> from skbivlife.distributions import FreundDistribution
    >>> print(f"{FreundDistribution(1, 1, 4, 4, shape=2).kendall_tau():.2f}")
    0.50
    """

    _parameters = ("lambda1", "lambda2", "lambda1_after", "lambda2_after", "shape")
    lambda1: float
    lambda2: float
    lambda1_after: float
    lambda2_after: float

    def __init__(
        self,
        lambda1: float,
        lambda2: float,
        lambda1_after: float,
        lambda2_after: float,
        shape: float = 1.0,
    ) -> None:
        self._set_rates((lambda1, lambda2, lambda1_after, lambda2_after), shape)
