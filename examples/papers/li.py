"""The results of Li, "Characterization of the bivariate exponential distribution of Weinman and
its application".

The paper has formulas and no figures, so they are evaluated here at theta0 = 2, theta1 = 3, a
mean stress of 1.5 and the paper's sample size of 500, and set beside a simulation.
"""

import argparse

import numpy as np

from skbivlife import WeinmanBVE, stress_strength
from skbivlife.distributions import WeinmanDistribution

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--quick", action="store_true", help="a few samples")
replicates = 20 if parser.parse_args().quick else 2000

t0, t1, b, n = 2.0, 3.0, 1.5, 500
truth, rng = WeinmanDistribution(t0, t1), np.random.default_rng(0)


def show(label, formula, values):
    noise = np.std(values) / replicates**0.5
    print(f"{label:40}{formula:8.4f}{np.mean(values):12.4f} ({noise:.4f})")


print(f"{'':40}{'formula':>8}   {replicates} samples (Monte Carlo error)")
# The second sampler adds each pair's mirror image, so its 2n rows tell no more than n.
for method, rows in (("direct", n), ("mirror", 2 * n)):
    print(f"\nSection 4, the {method} sampler, {rows} rows; Theorem 4, efficiency")
    fits = [WeinmanBVE().fit(truth.rvs(rows, rng, method=method)) for _ in range(replicates)]
    for name, true in (("theta0", t0), ("theta1", t1)):
        found = np.array([fit.params_[name] for fit in fits])
        show(f"mean of {name}", true, found)
        show("n times its variance", true**2, n * (found - true) ** 2)


def parallel(t0, t1, b):
    """Return the reliability, and n times its variance: as printed, then corrected."""
    first, second = t0 / (2 * b + t0), t1 / (b + t1)
    unreliability = 2 * b**2 / ((2 * b + t0) * (b + t1))
    thirds = ((first + second) * (b + t1)) ** 2, (first + second) ** 2
    return 1 - unreliability, *(unreliability**2 * (first**2 + second**2 + x) for x in thirds)


print("\nSection 5, a parallel system under an exponential stress")
reliability, printed, corrected = parallel(t0, t1, b)
stresses = rng.exponential(b, (replicates, n))
fits = [WeinmanBVE().fit(truth.rvs(n, rng)) for _ in range(replicates)]
strengths = np.array([[fit.theta0_, fit.theta1_] for fit in fits])
found, _, variances = parallel(*strengths.T, stresses.mean(axis=1))
squares = n * (found - reliability) ** 2
show("reliability", reliability, found)
show("n times its variance, Theorem 5", printed, squares)
show("the same, third term over (b + theta1)^2", corrected, squares)

result = stress_strength(fits[0], stresses[0])
print(f"\n{'The first sample':40}{'formula':>8}   stress_strength")
print(f"{'reliability':40}{found[0]:8.6f}{result.estimate:12.6f}")
print(f"{'standard error':40}{(variances[0] / n) ** 0.5:8.6f}{result.standard_error:12.6f}")
