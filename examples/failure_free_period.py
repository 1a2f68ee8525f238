"""A failure-free period and a B10 life, from a type II test of 40 bearings."""

import skbivlife as sk
from skbivlife.data import from_failures

# Simulated: thousands of cycles to the first 28 failures, at which point the test was stopped.
truth = sk.distributions.WeibullDistribution(shape=1.8, scale=300, location=150)
failures = sorted(truth.rvs(40, random_state=1).round(1))[:28]
X, censor = from_failures(failures, n_units=40)

model = sk.ThreeParamWeibullMME().fit(X, censor)
print(model.summary(), end="\n\n")

# The bootstrap simulates new tests from the fit, and stops each at its 28th failure.
for name, statistic, true in (
    ("failure-free period", "location", truth.location),
    ("B10 life", lambda d: d.b_life(0.1), truth.b_life(0.1)),
):
    result = sk.bootstrap_ci(
        model,
        X,
        censor,
        statistic=statistic,
        method="percentile",  # after moments, it covers better than BCa
        n_resamples=999,
        random_state=0,
    )
    interval = f"({result.low:.0f}, {result.high:.0f})"
    print(f"{name}: {result.estimate:.0f}, with the 95% interval {interval}; truth {true:.0f}")
print("The data say far less about the failure-free period than about the B10 life.")
