"""The worked example of Cho and Cho, "Reliability for series system in bivariate Weibull model
under bivariate type I censorship".

The data are the paper's own table, so there is no Monte Carlo error. The paper does not state
its mission time; 0.2 gives both of its reliabilities.
"""

import argparse

from skbivlife import MarshallOlkinBVW, empirical_reliability, reliability_ci
from skbivlife.datasets import load_cho_series

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--quick", action="store_true", help="changes nothing: the full run is quick")
parser.parse_args()


def show(label, published, *ours):
    print(f"{label:36}{published:27}{' '.join(f'{float(x):.4f}' for x in ours)}")


def ends(interval):
    return interval.estimate, interval.low, interval.high


X, censor = load_cho_series(return_X_y=True)
model = MarshallOlkinBVW(shape=2, information="expected").fit(X, censor)
observed = MarshallOlkinBVW(shape=2).fit(X, censor)
free = MarshallOlkinBVW().fit(X, censor)

print(f"{'':36}{'published':27}ours")
show("rates", "1.5472 1.4298 0.2011", model.lambda1_, model.lambda2_, model.lambda12_)
print("\nSeries reliability at 0.2, with its 95% interval")
show("likelihood", "0.8806 0.8500 0.9112", *ends(reliability_ci(model, 0.2, transform=None)))
counted = empirical_reliability(X, censor, 0.2, transform=None)
show("relative frequency", "0.8666 0.7450 0.9883", *ends(counted))
print("\nBeyond the paper")
show("observed information", "", *ends(reliability_ci(observed, 0.2, transform=None)))
show("shape estimated, log-log interval", "", *ends(reliability_ci(free, 0.2)))
show("that shape", "", free.shape_)
