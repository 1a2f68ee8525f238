"""A failure-free period and a B10 life, from a type II test of 40 bearings."""

import skbivlife as sk
from skbivlife.data import from_failures

# Simulated: thousands of cycles to the first 28 failures, at which point the test was stopped.
truth = sk.distributions.WeibullDistribution(shape=1.8, scale=300, location=150)
failures = sorted(truth.rvs(40, random_state=1).round(1))[:28]
X, censor = from_failures(failures, n_units=40)

model = sk.ThreeParamWeibullMPS().fit(X, censor)
print(model.summary(), end="\n\n")

# The bootstrap simulates new tests from the fit, and stops each at its 28th failure.
result = sk.bootstrap_ci(
    model,
    X,
    censor,
    statistic=lambda d: [d.location, d.b_life(0.1)],
    method="percentile",  # it covers better than BCa after spacings or moments
    n_resamples=999,
    random_state=0,
)
names, truths = ("failure-free period", "B10 life"), (truth.location, truth.b_life(0.1))
for row in zip(names, result.estimate, result.low, result.high, truths, strict=True):
    print("{}: {:.0f}, with the 95% interval ({:.0f}, {:.0f}); truth {:.0f}".format(*row))
print("The data say far less about the failure-free period than about the B10 life.")
