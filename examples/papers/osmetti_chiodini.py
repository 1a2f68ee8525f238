"""Tables 1 to 9 of Osmetti and Chiodini, "A method of moments to estimate bivariate survival
functions: the copula approach".

As in the paper, bias is truth minus estimate, and theta is not clipped. The rate only sets the
time unit, so one of the paper's three is shown: 1, or 0.7 in Table 9.
"""

import argparse
import functools
import warnings

import numpy as np

from skbivlife import MarshallOlkinCopula
from skbivlife.data import censor_type2
from skbivlife.distributions import MarshallOlkinCopulaDistribution, WeibullDistribution

# Table, quantity, true theta; then the bias and the MSE, as printed, at n = 200, 500 and 1000.
PUBLISHED = """
1 rate     0.1  -0.0030 0.0053  -0.0020 0.0019  -0.0010 0.0010
1 rate     0.7  -0.0051 0.0052  -0.0026 0.0020  -0.0008 0.0010
1 rate     0.9  -0.0062 0.0052  -0.0020 0.0021  -0.0014 0.0010
1 theta    0.1   0.0249 0.0183   0.0112 0.0069   0.0049 0.0035
1 theta    0.7   0.0256 0.0083   0.0139 0.0032   0.0041 0.0017
1 theta    0.9   0.0266 0.0060   0.0106 0.0024   0.0077 0.0012
2 lambda1  0.1  -0.0383 0.0874  -0.0168 0.0316  -0.0078 0.0162
2 lambda1  0.7  -0.0379 0.0462  -0.0188 0.0171  -0.0062 0.0081
2 lambda1  0.9  -0.0378 0.0357  -0.0150 0.0133  -0.0099 0.0062
2 lambda12 0.1   0.0353 0.0612   0.0148 0.0223   0.0068 0.0113
2 lambda12 0.7   0.0328 0.0261   0.0162 0.0096   0.0054 0.0046
2 lambda12 0.9   0.0317 0.0177   0.0130 0.0063   0.0084 0.0030
3 shape    0.1   -0.014  0.013   -0.009  0.005   -0.004  0.003
3 shape    0.7   -0.015  0.013   -0.003  0.005   -0.004  0.003
3 shape    0.9   -0.013  0.012   -0.005  0.005   -0.003  0.002
3 rate     0.1   -0.002  0.006    0.000  0.002   -0.001  0.001
3 rate     0.7   -0.004  0.006   -0.003  0.002    0.000  0.001
3 rate     0.9   -0.004  0.006   -0.001  0.002   -0.001  0.001
3 theta    0.1    0.023  0.016    0.008  0.014    0.007  0.011
3 theta    0.7    0.027  0.034    0.014  0.015    0.003  0.008
3 theta    0.9    0.026  0.031    0.008  0.011    0.008  0.006
4 lambda1  0.1   -0.035  0.085   -0.012  0.033   -0.010  0.016
4 lambda1  0.7   -0.038  0.047   -0.018  0.017   -0.005  0.008
4 lambda1  0.9   -0.036  0.036   -0.012  0.013   -0.010  0.006
4 lambda12 0.1    0.033  0.059    0.012  0.023    0.009  0.011
4 lambda12 0.7    0.034  0.029    0.016  0.010    0.005  0.005
4 lambda12 0.9    0.032  0.020    0.011  0.007    0.008  0.004
5 rate     0.1  -0.1254 0.0214  -0.1217 0.0170  -0.1213 0.0159
5 rate     0.7  -0.1664 0.0353  -0.1640 0.0295  -0.1604 0.0271
5 rate     0.9  -0.2140 0.0547  -0.2119 0.0485  -0.2085 0.0452
5 theta    0.1   0.0276 0.0307   0.0245 0.0118   0.0221 0.0066
5 theta    0.7   0.5209 0.1791   0.5226 0.1774   0.5257 0.1743
5 theta    0.9   0.2750 0.0790   0.2717 0.0752   0.2718 0.0746
6 lambda1  0.1  -0.1370 0.0485  -0.1346 0.0291  -0.1326 0.0233
6 lambda1  0.7  -0.2564 0.0750  -0.2550 0.0688  -0.2498 0.0642
6 lambda1  0.9  -0.3545 0.1314  -0.3501 0.1248  -0.3493 0.1231
6 lambda12 0.1   0.0116 0.0405   0.0129 0.0149   0.0113 0.0080
6 lambda12 0.7   0.0900 0.0235   0.0910 0.0140   0.0894 0.0110
6 lambda12 0.9   0.1405 0.0294   0.1382 0.0230   0.1407 0.0217
7 shape    0.1   -0.274  0.090   -0.264  0.076   -0.261  0.071
7 shape    0.7   -0.346  0.137   -0.338  0.121   -0.338  0.118
7 shape    0.9   -0.435  0.210   -0.422  0.186   -0.421  0.182
7 rate     0.1   -0.090  0.015   -0.086  0.010   -0.085  0.009
7 rate     0.7    0.682  0.018    0.684  0.016    0.684  0.016
7 rate     0.9   -0.186  0.047   -0.181  0.037   -0.441  0.229
7 theta    0.1   0.0087 0.0109   0.0076 0.0038   0.0077 0.0021
7 theta    0.7   0.0944 0.0118   0.0925 0.0094   0.0925 0.0090
7 theta    0.9   0.1619 0.0276   0.1618 0.0264   0.1618 0.0267
8 lambda1  0.1  -0.0906 0.0257  -0.0859 0.0142  -0.0853 0.0108
8 lambda1  0.7  -0.1437 0.0248  -0.1419 0.0217  -0.1416 0.0208
8 lambda1  0.9  -0.2106 0.0464  -0.2090 0.0445  -0.2078 0.0433
8 lambda12 0.1   0.0003  0.015  -0.0005  0.010  -0.0001  0.009
8 lambda12 0.7   0.0181  0.018   0.0160  0.016   0.0163  0.016
8 lambda12 0.9   0.0249  0.047   0.0283  0.037   0.0339  0.229
9 theta    0.1    0.009  0.017    0.002  0.006    0.001  0.003
9 theta    0.3    0.009  0.015    0.002  0.006    0.004  0.003
9 kendall  0.1    0.008  0.018    0.002  0.006    0.001  0.003
9 kendall  0.3    0.006  0.015    0.002  0.006    0.003  0.003
"""
RIVALS = {
    "1234": "step I on one column, step II given the true margins",
    "5678": 'the consistent method="moments"',
    "9": "Pearson's r in the place of tau",
}

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--quick", action="store_true", help="a few small samples")
quick = parser.parse_args().quick
replicates, sizes = (8, [200]) if quick else (1000, [200, 500, 1000])
warnings.filterwarnings("ignore", "The moment equation for theta")
warnings.filterwarnings("ignore", 'method="osmetti" counts survivors')


def quantities(theta, scale, shape):
    rate = scale**-shape
    shocks = {"lambda1": (1 - theta) * rate, "lambda12": theta * rate}
    return {"theta": theta, "kendall": theta, "shape": shape, "rate": rate, **shocks}


def estimates(X, shape, design):
    """Return theta, scale and shape: by the paper's method, then by its rival."""
    margins = "exponential" if shape == 1 else "weibull"

    def fit(method, *data):
        model = MarshallOlkinCopula(method, margins=margins).fit(*data)
        return model.raw_theta_, model.scale_, model.shape_

    if design == "censored":
        data = censor_type2(X, round(0.8 * len(X)))
        return fit("osmetti", *data), fit("moments", *data)
    ours = fit(design, X)
    if design == "kendall":
        r = np.corrcoef(X.T)[0, 1]
        return ours, (2 * r / (1 + r), *ours[1:])
    apart = MarshallOlkinCopula(margins=margins, exchangeable=False).fit(X)
    return ours, (2 - 2 / np.mean(X.prod(axis=1) ** shape), apart.scale1_, apart.shape1_)


@functools.cache
def simulate(theta, shape, design, n):
    truth = MarshallOlkinCopulaDistribution(theta, WeibullDistribution(shape, 1.0))
    rng = np.random.default_rng([round(10 * theta), shape, n])
    found = np.array([estimates(truth.rvs(n, rng), shape, design) for _ in range(replicates)])
    return quantities(*found.T)


def bias_and_mse(error):
    parts = (f"{x.mean():7.4f} ({x.std() / replicates**0.5:.4f})" for x in (error, error**2))
    return " ".join(parts)


print(f"Bias and MSE over {replicates} samples, with Monte Carlo errors. The paper has 2000.")
last = None
for line in PUBLISHED.strip().splitlines():
    table, name, theta, *printed = line.split()
    theta, shape = float(theta), 2 if table in "3478" else 1
    design = "kendall" if name == "kendall" else "censored" if table in "5678" else "moments"
    if table != last:
        last, rival = table, next(text for key, text in RIVALS.items() if table in key)
        print(f"\nTable {table:14} {'published':>16}  | {'ours':^33} | {rival}")
    for n, bias, mse in zip(sizes, printed[::2], printed[1::2], strict=False):
        ours, other = quantities(theta, 1.0, shape)[name] - simulate(theta, shape, design, n)[name]
        compared = "" if (table, name) == ("9", "theta") else bias_and_mse(other)
        start = f"{name:8} {theta} n={n:<5} {bias:>8} {mse:>7} "
        print(start, "|", bias_and_mse(ours), "|", compared)
