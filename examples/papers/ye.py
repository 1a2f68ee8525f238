"""Section 4 of Ye, "Estimation of parameters for a dependent bivariate Weibull distribution".

Each component and the series system have a type I test of 100 units. The paper gives the means
of 100 replicates, with delta not clipped.
"""

import argparse
import warnings

import numpy as np

from skbivlife import LeeBVWEstimator
from skbivlife.data import censor_type1, from_life_tests
from skbivlife.distributions import LeeDistribution

TRUTH = {"theta1": 1.2, "theta2": 1.4, "alpha": 1.15, "delta": 0.1}
PUBLISHED = [1.2029, 1.3995, 1.1474, 0.1010]

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--quick", action="store_true", help="a few samples")
replicates = 10 if parser.parse_args().quick else 2000
warnings.filterwarnings("ignore", "The moment equation for delta")
warnings.filterwarnings("ignore", 'method="ye" depends on the time unit')


def life_tests(rng):
    first, second, system = LeeDistribution(**TRUTH).rvs(300, rng).reshape(3, 100, 2)
    time, alive = censor_type1(system.min(axis=1), 1.4)
    cause = np.where(alive, 0, 1 + system.argmin(axis=1))
    tests = censor_type1(first[:, 0], 1.5), censor_type1(second[:, 1], 1.35)
    return from_life_tests(*tests, system=(time, cause))


def estimates(method, unit=1):
    for X, censor in samples:
        model = LeeBVWEstimator(method).fit(unit * X, censor)
        yield model.theta1_, model.theta2_, model.alpha_, model.raw_delta_


rng = np.random.default_rng(0)
samples = [life_tests(rng) for _ in range(replicates)]
found = {name: np.array(list(estimates(name))) for name in ("ye", "ye_root", "moments")}

print(f"Means, with Monte Carlo errors: the paper's 100 samples and our {replicates}")
print(f"{'':8}{'truth':>6}{'published':>18}{'ours':>18}")
for name, printed, column in zip(TRUTH, PUBLISHED, found["ye"].T, strict=True):
    ours = f"{column.mean():.4f} ({column.std() / replicates**0.5:.4f})"
    print(f"{name:8}{TRUTH[name]:6}   {printed:.4f} ({column.std() / 10:.4f})   {ours}")

print("\nRoot mean square errors, which the paper does not give")
print(f"{'':8}{''.join(f'{name:>15}' for name in TRUTH)}   raw delta <= 0, or no root")
for method, table in found.items():
    squares = (table - list(TRUTH.values())) ** 2
    rmse = np.sqrt(squares.mean(axis=0))
    noise = squares.std(axis=0) / (2 * rmse * replicates**0.5)
    cells = "".join(f"  {a:.3f} ({b:.3f})" for a, b in zip(rmse, noise, strict=True))
    print(f"{method:8}{cells}   {np.mean(table[:, 3] <= 0):.0%}")

print("\nStandard deviation of the raw delta, with the same times in hours and in minutes")
for method in ("ye", "moments"):
    minutes = np.array(list(estimates(method, unit=60)))
    print(f"{method:8}{found[method][:, 3].std():7.3f}{minutes[:, 3].std():7.3f}")
