"""From a CSV file of inspections to a plot. Needs skbivlife[pandas,plot].

    python examples/inspections.py [FILE]

Each seal has the month when it was last found tight, and the month when it was first found
leaking, which is empty if it never was. The file data/seals.csv is simulated.
"""

import sys
from pathlib import Path

import pandas as pd

import skbivlife as sk
from skbivlife.data import from_intervals

path = sys.argv[1] if sys.argv[1:] else Path(__file__).parent / "data" / "seals.csv"
pumps = pd.read_csv(path)
X, censor = from_intervals(
    lower=pumps[["inner_tight", "outer_tight"]],
    upper=pumps[["inner_leaking", "outer_leaking"]],
)

candidates = [sk.LeeBVWEstimator(), sk.MarshallOlkinBVW(), sk.FreundBVW(), sk.IndependentWeibull()]
comparison = sk.compare_models(candidates, X, censor)
print(comparison, end="\n\n")

# A pump leaks once both of its seals do.
model = comparison.best_estimator_
tight = {"tight for 24 months": lambda d: d.reliability(24, "parallel")}
print(sk.confidence_interval(model, X, censor, statistic=tight, alternative="greater"))

ax = sk.plotting.plot_reliability(model, X, censor, confidence_level=None)
ax.set(xlabel="Months in service", title="Pump seals, inspected twice a year")
ax.figure.savefig("seals.png", dpi=150)
print("Saved seals.png")
