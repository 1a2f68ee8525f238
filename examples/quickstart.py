"""A first run: choose a model for paired lifetimes, and read off a system reliability."""

import skbivlife as sk

# Months until each eye of 197 patients lost its sight; True in censor means that it had not.
X, censor = sk.datasets.load_retinopathy(return_X_y=True)

models = {
    "shared environment (Lee)": sk.LeeBVWEstimator(),
    "shared frailty (Clayton)": sk.ClaytonBVW(),
    "common shock (Marshall-Olkin)": sk.MarshallOlkinBVW(),
    "shared load (Freund)": sk.FreundBVW(),
    "shared load (Weinman)": sk.WeinmanBVE(),
    "independent": sk.IndependentWeibull(),
}
comparison = sk.compare_models(models, X, censor)
print(comparison, end="\n\n")

best = comparison.best_estimator_
print(best.summary(), end="\n\n")

print("The chance that at least one eye still sees after 12, 24 and 48 months:")
print(sk.reliability_ci(best, [12, 24, 48], system="parallel"), end="\n\n")

ax = sk.plotting.plot_reliability(best, X, censor)  # needs the extra: skbivlife[plot]
ax.set(xlabel="Months", title=f"Retinopathy: {comparison.best_}")
ax.figure.savefig("reliability.png", dpi=150)
print("Saved reliability.png")
