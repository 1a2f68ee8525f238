"""A failure-free period and a B10 life, from a type II test of 40 bearings."""

import skbivlife as sk
from skbivlife.data import from_failures

# Simulated: thousands of cycles to the first 28 failures, at which point the test was stopped.
truth = sk.distributions.WeibullDistribution(shape=1.8, scale=300, location=150)
failures = sorted(truth.rvs(40, random_state=1).round(1))[:28]
X, censor = from_failures(failures, n_units=40)

model = sk.ThreeParamWeibullMLE().fit(X, censor)
print(model.summary(), end="\n\n")

statistics = {"failure-free period": "location", "B10 life": lambda d: d.b_life(0.1)}
print(sk.confidence_interval(model, X, censor, statistic=statistics))
print(f"The true values are {truth.location:.0f} and {truth.b_life(0.1):.0f}.")
print("The data say far less about the failure-free period than about the B10 life.")
