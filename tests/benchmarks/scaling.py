"""Show that a regression's time and memory are linear in its rows, with 20 covariates.

    python tests/benchmarks/scaling.py [--rows N ...]

Time is the CPU time of one thread. Memory is the peak that the fit allocates, beyond its input.
"""

import argparse
import time
import tracemalloc

import numpy as np
from threadpoolctl import threadpool_limits

from skbivlife import AFTRegressor
from skbivlife.data import as_target
from skbivlife.distributions import LeeDistribution

N_COVARIATES = 20
COEFFICIENTS = np.linspace(-0.2, 0.2, N_COVARIATES)


def simulate(n_rows, seed=0):
    """Lee pairs with normal covariates; about a third of the times are censored."""
    rng = np.random.default_rng(seed)
    Z = rng.normal(size=(n_rows, N_COVARIATES))
    lives = LeeDistribution.from_scales(100, 130, 1.5, 0.65).rvs(n_rows, rng)
    lives *= np.exp(Z @ COEFFICIENTS)[:, None]
    stops = rng.exponential(250, lives.shape)
    return Z, as_target(np.minimum(lives, stops), lives > stops)


def measure(model, Z, y):
    """Return the best time of a few fits, and the peak memory of one more."""
    seconds = []
    for _ in range(max(1, 200_000 // len(Z))):
        start = time.process_time()
        model.fit(Z, y)
        seconds.append(time.process_time() - start)
    tracemalloc.start()
    model.fit(Z, y)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return min(seconds), peak


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, nargs="+", default=[10_000, 100_000, 1_000_000])
    print("| Pairs | Effects | Seconds | Microseconds a pair | MB | Bytes a pair | Largest error |")
    print("|---|---|---|---|---|---|---|")
    for n_rows in parser.parse_args().rows:
        Z, y = simulate(n_rows)
        for effects in ("shared", "separate"):
            model = AFTRegressor(effects=effects)
            seconds, peak = measure(model, Z, y)
            error = abs(model.coef_ - COEFFICIENTS).max()
            print(
                f"| {n_rows:,} | {effects} | {seconds:.3f} | {1e6 * seconds / n_rows:.2f} "
                f"| {peak / 1e6:.0f} | {peak / n_rows:.0f} | {error:.4f} |",
                flush=True,
            )


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
