"""Each model's joint survival function as its source prints it, in mpmath's arithmetic."""

import mpmath as mp

from skbivlife import distributions as d


def margin_sf(family, shape, scale, t):
    if t == 0:
        return mp.mpf(1)
    u = shape * mp.log(mp.mpf(t) / scale)
    if family == "lognormal":
        return mp.ncdf(-u)
    return mp.exp(-mp.exp(u)) if family == "weibull" else 1 / (1 + mp.exp(u))


def copula(name, theta, a, b):
    """Nelsen, An Introduction to Copulas, table 4.1."""
    if not theta:
        return a * b
    theta = mp.mpf(theta)
    if name == "gumbel":
        return mp.exp(-(((-mp.log(a)) ** theta + (-mp.log(b)) ** theta) ** (1 / theta)))
    if name == "clayton":
        return (a**-theta + b**-theta - 1) ** (-1 / theta)
    return -mp.log1p(mp.expm1(-theta * a) * mp.expm1(-theta * b) / mp.expm1(-theta)) / theta


def freund(rate1, rate2, after1, after2, x, y):
    """Freund (1961): either both last, or one fails in between and its mate carries on."""
    early, late = sorted([x, y])
    mate, after = (rate1, after2) if x < y else (rate2, after1)
    total = mp.mpf(rate1) + rate2
    gap = late - early
    between = gap if total == after else -mp.expm1((after - total) * gap) / (total - after)
    return mp.exp(-total * late) + mate * mp.exp(-total * early - after * gap) * between


def foreign_sf(margin, t):
    if isinstance(margin, d.WeibullDistribution):
        return margin_sf("weibull", margin.shape, margin.scale, t)
    scale = margin.kwds.get("scale", 1)
    if margin.dist.name == "gamma":
        return mp.gammainc(margin.args[0], t / scale, regularized=True)
    return margin_sf("lognormal", 1 / mp.mpf(margin.args[0]), scale, t)


def sf(pair, x, y):
    x, y = mp.mpf(x), mp.mpf(y)
    if isinstance(pair, d.MarshallOlkinDistribution):
        x, y = x**pair.shape, y**pair.shape
        return mp.exp(-pair.lambda1 * x - pair.lambda2 * y - pair.lambda12 * max(x, y))
    if isinstance(pair, d.WeinmanDistribution):
        return freund(*[1 / mp.mpf(pair.theta0)] * 2, *[1 / mp.mpf(pair.theta1)] * 2, x, y)
    if isinstance(pair, d.FreundDistribution):
        rates = pair.lambda1, pair.lambda2, pair.lambda1_after, pair.lambda2_after
        return freund(*rates, x**pair.shape, y**pair.shape)
    if isinstance(pair, d.MarshallOlkinCopulaDistribution):
        a, b = pair.theta if isinstance(pair.theta, tuple) else [pair.theta] * 2
        u, v = foreign_sf(pair.margin1, x), foreign_sf(pair.margin2, y)
        return u * v * min(u**-a, v**-b)
    if isinstance(pair, d.LeeDistribution):
        name, theta = "gumbel", 1 / mp.mpf(pair.delta)
    else:
        name, theta = getattr(pair, "copula", "clayton"), getattr(pair, "theta", None)
    family = getattr(pair, "margins", "weibull")
    a = margin_sf(family, pair.shape1, pair.scale1, x)
    b = margin_sf(family, pair.shape2, pair.scale2, y)
    return copula(name, theta, a, b)


def reliability(pair, t, system):
    if system == "parallel":
        return sf(pair, t, 0) + sf(pair, 0, t) - sf(pair, t, t)
    return sf(pair, 0 if system == 2 else t, 0 if system == 1 else t)


def slope(function, t):
    """Return a central difference that has half the working digits."""
    t = mp.mpf(t)
    step = t * mp.mpf(10) ** -(mp.mp.dps // 3)
    return (function(t + step) - function(t - step)) / (2 * step)


def cause_densities(pair, t):
    """Return the densities of a first failure, as slopes on the side where the mate lives."""
    t = mp.mpf(t)
    step = t * mp.mpf(10) ** -(mp.mp.dps // 2)
    now = sf(pair, t, t)
    first = (sf(pair, t - step, t) - now) / step
    second = (sf(pair, t, t - step) - now) / step
    return first, second, (sf(pair, t - step, t - step) - now) / step - first - second
