"""The life of motor insulation at 130 C, from a test at 150 to 220 C. Needs skbivlife[plot]."""

from sklearn.pipeline import make_pipeline

import skbivlife as sk

motors = sk.datasets.load_motor_insulation()
celsius = motors.covariates["celsius"].reshape(-1, 1)
y = sk.data.as_target(motors.data, motors.censor)

families = {
    "Weibull": sk.WeibullMLE(),
    "lognormal": sk.LognormalMLE(),
    "log-logistic": sk.LogLogisticMLE(),
}
models = {
    name: make_pipeline(sk.preprocessing.Arrhenius(), sk.AFTRegressor(family))
    for name, family in families.items()
}
comparison = sk.compare_models(models, celsius, y)
print(comparison, end="\n\n")

# Seventeen failures cannot tell the families apart, so see what each one promises.
for name, model in comparison.estimators_.items():
    b10 = sk.confidence_interval(
        model, celsius, y, statistic=lambda d: d.b_life(0.1), at=[[130]], alternative="greater"
    )
    print(
        f"{name}: {model[-1].coef_[0]:.2f} eV. B10 life at 130 C: {b10.estimate:,.0f} hours, "
        f"and at least {b10.low:,.0f} with 95% confidence"
    )

ax = sk.plotting.plot_life_stress(comparison.best_estimator_, celsius, y, at=[[130]])
ax.set(xlabel="Temperature (°C)", ylabel="Hours")
ax.figure.savefig("life_stress.png", dpi=150)
print("Saved life_stress.png")
