"""Sun and Fei, "Moment estimation of the three-parameter Weibull distribution under censored
samples": their design, with modified moments, maximum likelihood and spacings compared.

Thirty units run until 15, 22 or all have failed. The paper does not give the true location and
scale; both are 1 here, so errors are also relative errors.
"""

import argparse
import warnings

import numpy as np

from skbivlife import ThreeParamWeibullMLE, ThreeParamWeibullMME, ThreeParamWeibullMPS
from skbivlife.data import censor_type2
from skbivlife.distributions import WeibullDistribution

# Tables 1 and 2, by failures and shape: the MME's bias, then its mean squared error, each for
# the shape, the location and the scale.
PUBLISHED = {
    (15, 1): (1.1838, -0.1651, 0.0066, 1.5436, 0.0285, 0.0521),
    (15, 2): (0.1117, -0.0370, 0.0485, 0.1889, 0.0057, 0.0323),
    (15, 3): (-0.6948, 0.0772, -0.0312, 0.7287, 0.0117, 0.0263),
    (15, 4): (-0.5590, 0.0470, -0.0188, 1.4212, 0.0075, 0.0169),
    (22, 1): (1.1206, -0.1986, 0.2019, 1.3925, 0.0433, 0.0853),
    (22, 2): (0.1089, -0.0394, 0.0488, 0.1539, 0.0057, 0.0166),
    (22, 3): (-0.6921, 0.0760, -0.0583, 0.6867, 0.0109, 0.0142),
    (22, 4): (-0.5610, 0.0504, -0.0400, 0.9523, 0.0064, 0.0087),
    (30, 1): (1.2039, -0.2306, 0.2883, 1.6643, 0.0603, 0.1282),
    (30, 2): (0.0940, -0.0450, 0.0565, 0.1416, 0.0060, 0.0125),
    (30, 3): (-0.6464, 0.0808, -0.0837, 0.6515, 0.0115, 0.0138),
    (30, 4): (-0.5508, 0.0447, -0.0446, 0.9504, 0.0057, 0.0061),
}
METHODS = {"MME": ThreeParamWeibullMME, "MLE": ThreeParamWeibullMLE, "MPS": ThreeParamWeibullMPS}
COLUMNS = [f"{kind} {name}" for kind in ("bias", "MSE") for name in ("shape", "loc.", "scale")]
COLUMNS += ["1000 MSE B10", "% at 0"]


def mean(values):
    """Format a mean with its Monte Carlo error."""
    return f"{np.mean(values):.3f} ({np.std(values, ddof=1) / np.sqrt(len(values)):.3f})"


def show(label, cells):
    print(f"{label:10}" + "".join(f"{cell:>16}" for cell in cells))


def has_root(sample):
    try:
        ThreeParamWeibullMME(min_location=-np.inf).fit(*sample)
    except ValueError:
        return False
    return True


def study(failures, shape, repeats):
    truth, rng = WeibullDistribution(shape, 1, 1), np.random.default_rng([failures, shape])
    samples = [censor_type2(truth.rvs(30, rng), failures) for _ in range(repeats)]
    fits = {name: [kind().fit(*sample) for sample in samples] for name, kind in METHODS.items()}
    print(f"\n{failures} failures of 30, shape {shape}")
    show("", COLUMNS)
    show("published", [f"{value:.3f}" for value in PUBLISHED[failures, shape]])
    for name, models in fits.items():
        errors = np.array([[m.shape_ - shape, m.location_ - 1, m.scale_ - 1] for m in models]).T
        b10 = np.array([m.distribution_.b_life(0.1) for m in models]) - truth.b_life(0.1)
        held = np.mean([bool(m.at_boundary_) for m in models])
        show(name, [*map(mean, [*errors, *errors**2, 1000 * b10**2]), f"{100 * held:.0f}"])
    print("share without a root of the moments:", mean([not has_root(s) for s in samples]))
    print("share without a likelihood maximum: ", mean([m.method_ == "mps" for m in fits["MLE"]]))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="two designs, 15 samples each")
    parser.add_argument("--repeats", type=int, default=1000, help="samples for each design")
    args = parser.parse_args()
    warnings.filterwarnings("ignore", "The likelihood has no local maximum")  # counted instead
    print("Monte Carlo errors are in brackets. The location is held at 0 if it would fall below.")
    for design in [(22, 1), (22, 3)] if args.quick else PUBLISHED:
        study(*design, 15 if args.quick else args.repeats)
    print(
        "\nThe published tables do not describe the solution of the paper's equations. At shape 1"
        "\nthey show a bias that the solution does not have, and at shapes 2 to 4 a far smaller"
        "\nspread. The paper also says that a root always exists; it does not."
    )
