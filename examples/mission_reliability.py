"""From separate tests of two pumps and of the series system to a lower bound on reliability."""

import numpy as np

import skbivlife as sk
from skbivlife.data import censor_type1, from_life_tests

# Simulated records stand in for yours: three tests of 60 units, each stopped at 1,500 hours.
truth = sk.distributions.LeeDistribution.from_scales(1400, 1700, shape=1.8, delta=0.6)
first, second, systems = np.split(truth.rvs(180, random_state=3), 3)
hours, running = censor_type1(systems.min(axis=1), 1500)
cause = np.where(running, 0, 1 + systems.argmin(axis=1))  # 0: still running; else which pump

X, censor = from_life_tests(
    component1=censor_type1(first[:, 0], 1500),
    component2=censor_type1(second[:, 1], 1500),
    system=(hours, cause),
)
model = sk.LeeBVWEstimator().fit(X, censor)
print(model.summary(), end="\n\n")

missions = {
    "series": lambda d: d.reliability(300, "series"),
    "parallel": lambda d: d.reliability(300, "parallel"),
}
print("Reliability over a mission of 300 hours:")
print(sk.confidence_interval(model, X, censor, statistic=missions, alternative="greater"))
print("True values:", ", ".join(f"{mission(truth):.4f}" for mission in missions.values()))
