"""How much does laser treatment delay the loss of sight, and for whom? Needs skbivlife[pandas].

One eye of each patient was treated. It is component 1, and the untreated eye is component 2.
"""

import pandas as pd

import skbivlife as sk

study = sk.datasets.load_retinopathy(as_frame=True)
Z = study.covariates[["adult"]]  # whether the diabetes began at 20 or later
y = sk.data.as_target(study.data, study.censor)

# With separate effects, the treatment may work differently in the two groups of patients.
model = sk.AFTRegressor(sk.LeeBVWEstimator(), effects="separate").fit(Z, y)
print(model.summary(), end="\n\n")


def time_ratio(distribution):
    """The median life of the treated eye over that of the untreated one."""
    return distribution.b_life(0.5, 1) / distribution.b_life(0.5, 2)


for onset, adult in {"Juvenile": 0, "Adult": 1}.items():
    patient = pd.DataFrame({"adult": [adult]})
    effect = sk.confidence_interval(model, Z, y, statistic=time_ratio, at=patient)
    print(
        f"{onset} onset: the treated eye lasts {effect.estimate:.1f} times as long "
        f"(95% interval {effect.low:.1f} to {effect.high:.1f})"
    )

print("\nAre a patient's eyes still dependent, given the onset?")
print(sk.independence_test(model, Z, y))
