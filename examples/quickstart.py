"""A first run: choose a model for paired lifetimes, and state a bound. Needs skbivlife[plot]."""

import skbivlife as sk

# Months until each eye of 197 patients lost its sight. True in censor means that it had not yet.
X, censor = sk.datasets.load_retinopathy(return_X_y=True)

# A shared environment, a shared frailty, and common shocks.
models = [sk.LeeBVWEstimator(), sk.ClaytonBVW(), sk.MarshallOlkinBVW()]
comparison = sk.compare_models(models, X, censor)
print(comparison)
print("\nLee's and Clayton's models are level, ahead of Marshall-Olkin's.\n")

best = comparison.best_estimator_
sight = sk.confidence_interval(
    best, X, censor, statistic=lambda d: d.reliability(48, "parallel"), alternative="greater"
)
print(
    f"At least one eye still sees after 48 months in {sight.estimate:.1%} of patients, "
    f"and with 95% confidence in at least {sight.low:.1%}."
)

ax = sk.plotting.plot_reliability(best, X, censor)
ax.set(xlabel="Months", title="Sight in both eyes (series), and in at least one (parallel)")
ax.figure.savefig("reliability.png", dpi=150)
print("Saved reliability.png")
