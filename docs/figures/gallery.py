"""Draw the gallery of docs/plots.md, and the README's figure, into docs/images/."""

from pathlib import Path

from PIL import Image
from sklearn.pipeline import make_pipeline

import skbivlife as sk
from skbivlife import plotting

IMAGES = Path(__file__).parents[1] / "images"


def save(ax, name, dpi=90):
    path = IMAGES / f"{name}.png"
    ax.figure.savefig(path, dpi=dpi)
    Image.open(path).convert("RGB").quantize(256).save(path, optimize=True)  # a third of the size


def reliability(model, X, censor):
    ax = plotting.plot_reliability(model, X, censor)
    ax.figure.set_size_inches(7.2, 4.2)
    ax.set(xlabel="Months since treatment", ylabel="Probability")
    ax.set_title("Sight in 197 patients with retinopathy: Lee's model and the data", loc="left")
    handles, labels = ax.get_legend_handles_labels()
    labels[:2] = "both eyes see (series)", "at least one sees (parallel)"
    order = [1, 0, 2, 3]  # as the curves lie
    ax.legend([handles[i] for i in order], [labels[i] for i in order], frameon=False)
    return ax


def accelerated_test():
    motors = sk.datasets.load_motor_insulation(as_frame=True)
    celsius = motors.covariates[["celsius"]]
    y = sk.data.as_target(motors.data, motors.censor)
    model = make_pipeline(sk.preprocessing.Arrhenius(), sk.AFTRegressor()).fit(celsius, y)
    save(plotting.plot_life_stress(model, celsius, y, at=[[130]]), "life_stress")
    save(plotting.plot_probability(model, celsius, y, at=[[130]]), "levels")
    save(plotting.plot_residuals(model, celsius, y), "residuals")


def main():
    X, censor = sk.datasets.load_retinopathy(return_X_y=True, as_frame=True)
    X.columns = ["treated eye", "untreated eye"]
    models = {
        "Lee": sk.LeeBVWEstimator(),
        "Clayton": sk.ClaytonBVW(),
        "Marshall-Olkin": sk.MarshallOlkinBVW(),
        "Freund": sk.FreundBVW(),
        "Weinman": sk.WeinmanBVE(),
        "independent": sk.IndependentWeibull(),
    }
    comparison = sk.compare_models(models, X, censor)
    lee = comparison.estimators_["Lee"]
    save(reliability(lee, X, censor), "reliability", dpi=130)
    save(plotting.plot_probability(lee, X, censor), "probability")
    save(plotting.plot_pairs(lee, X, censor), "pairs")
    save(plotting.plot_comparison(comparison), "comparison")
    save(plotting.plot_profile(lee, X, censor, statistic="delta"), "profile")
    resampled = sk.bootstrap_ci(lee, X, censor, random_state=0)
    save(plotting.plot_bootstrap(resampled, name="delta"), "bootstrap")
    save(plotting.plot_incidence(lee, X, censor), "incidence")
    accelerated_test()


if __name__ == "__main__":
    main()
