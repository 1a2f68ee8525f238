"""Order models by their held-out scores, and say how firm the order is."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from skbivlife._utils import Array, warn
from skbivlife.data._sample import Sample
from skbivlife.estimators._ties import has_shocks_at
from skbivlife.estimators._unwrap import unwrap
from skbivlife.model_selection._trials import Trial

# A model at its boundary equals the one nested in it but for rounding; AIC then decides.
_SCORE_DECIMALS = 8


class HeldOut(NamedTuple):
    """The weight of each row in the score, and the number of its group if rows have groups."""

    weight: Array
    groups: Array | None

    def mean(self, values: Array) -> float:
        """Return the weighted mean over the rows that count."""
        counted = self.weight > 0
        return float(np.average(values[counted], weights=self.weight[counted]))

    def standard_error(self, values: Array) -> float:
        """Return the error of the mean, where rows or else whole groups are independent."""
        counted = self.weight > 0
        weight = self.weight[counted]
        residuals = values[counted] - self.mean(values)
        if self.groups is None:
            n_units = weight.sum()
            squares = (weight * residuals**2).sum()
        else:
            n_units = np.unique(self.groups[counted]).size
            squares = (np.bincount(self.groups[counted], weight * residuals) ** 2).sum()
        if n_units <= 1 + 1e-9:  # weights that sum to 1 are no counts
            return np.nan
        return float(np.sqrt(squares * n_units / (n_units - 1)) / weight.sum())


def finite_scores(trials: dict[str, Trial], rows: HeldOut) -> dict[str, Array]:
    """Return the scores of the models that can be ranked, and give the others their reason."""
    scores = {}
    for name, trial in trials.items():
        if trial.scores is None:
            continue
        impossible = rows.weight[~np.isfinite(trial.scores)].sum()
        if impossible:
            trial.refusal = "Not ranked"
            trial.reason = (
                f"{impossible:g} held-out row(s) have no finite score under the fit to the other "
                "folds."
            )
        else:
            scores[name] = np.where(rows.weight > 0, trial.scores, 0.0)
    if not scores:
        raise ValueError(explain_refusals(trials))
    return scores


def explain_refusals(trials: dict[str, Trial]) -> str:
    """Say why no model is left; a fault in the data, which all report, is told once."""
    names = defaultdict(list)
    for name, trial in trials.items():
        names[f"{trial.refusal}: {trial.reason}"].append(str(name))
    lines = (f"{', '.join(group)}. {reason}" for reason, group in names.items())
    return "\n".join(["No model could be ranked.", *lines])


def rank(trials: dict[str, Trial], scores: dict[str, Array], rows: HeldOut) -> list[str]:
    """Return the names of the scored models, the best first."""
    means = {name: rows.mean(values) for name, values in scores.items()}
    best = max(means.values())
    shortfalls = {name: round(best - mean, _SCORE_DECIMALS) for name, mean in means.items()}
    return sorted(scores, key=lambda name: (shortfalls[name], trials[name].criteria["aic"]))


def tabulate(
    names: list[str], trials: dict[str, Trial], scores: dict[str, Array], rows: HeldOut
) -> dict[str, Array]:
    """Return the columns of the table for these names, of which the first is the best."""
    lines = {name: dict(trials[name].criteria) for name in names}
    for name, values in scores.items():
        differences = values - scores[names[0]]
        lines[name]["score"] = rows.mean(values)
        lines[name]["difference"] = rows.mean(differences)
        lines[name]["standard_error"] = rows.standard_error(differences)
    titles = ["score", "difference", "standard_error", *trials[names[0]].criteria]
    return {key: np.array([lines[name].get(key, np.nan) for name in names]) for key in titles}


def winner_without_ties(
    best: str, trials: dict[str, Trial], scores: dict[str, Array], rows: HeldOut, sample: Sample
) -> str | None:
    """Return the model that wins if the tied rows are not scored, where that changes the verdict.

    Two models that read ties alike may swap places by chance, which changes no verdict.
    """
    tied = sample.failed_together
    untied = rows._replace(weight=rows.weight * ~tied)
    if not (rows.weight[tied].any() and untied.weight.any()):
        return None
    rival = rank(trials, scores, untied)[0]
    if rival == best:
        return None
    times = sample.ends[:, tied]
    readings = {has_shocks_at(unwrap(trials[n].estimator).fit, times).all() for n in (best, rival)}
    lead = scores[rival] - scores[best]
    by_chance = untied.mean(lead) <= 2 * untied.standard_error(lead)
    return None if len(readings) == 1 and by_chance else rival


def warn_of_free_ties(names: list[str], trials: dict[str, Trial], sample: Sample) -> None:
    """Warn if exact ties in series may have put a model without shocks ahead of one with them.

    Its two causes take all the probability of a first failure, and the ties' score comes on top.
    Leaving out the tied rows does not show that, since the advantage lies in the others.
    """
    if not (sample.has_series_ties and sample.series_rows.any()):
        return
    fits = {name: unwrap(trials[name].estimator).fit for name in names}
    times = sample.ends[:, sample.failed_together]
    with_shocks = [name for name, fit in fits.items() if has_shocks_at(fit, times).all()]
    best = fits[names[0]].method
    if with_shocks and names[0] not in with_shocks and best.rounded(sample).tied.any():
        warn(
            f"Both components failed together in some series systems. {names[0]} reads that as "
            f"rounding, which favours it over {with_shocks[0]} when the times are coarse. Give "
            "every model the step as resolution=, or give the inspections with since=."
        )


def describe_ties(sample: Sample, best: Trial, rival: str | None) -> str:
    """Say how ties were read, and whether they decide the winner."""
    resolution = unwrap(best.estimator).fit.method.resolution
    n_ties = sample.count(sample.failed_together)
    verdict = f"The ties decide the winner: without the tied rows, {rival} comes first."
    if resolution is not None:
        reading = f"Times are read as rounded, with resolution {resolution:g}."
        remedy = "If times were recorded more coarsely, raise resolution= in every model."
    elif n_ties and not sample.tied.any():
        reading = f"Ties: {n_ties:,.10g}, in inspected series systems."
        remedy = "If a system stops at its first failure, the ties show a common shock."
    elif n_ties:
        low, high = (f"{step:.3g}" for step in (min(best.resolutions), max(best.resolutions)))
        reading = (
            f"Ties: {n_ties:,.10g}. Models without common shocks read them as rounding, with "
            f"resolution {low if low == high else f'{low} to {high}'}."
        )
        remedy = (
            "If times were rounded, give every model the step as resolution=. If failures were "
            "found at visits, give the visits with from_intervals, or else the time between them "
            "as resolution=. If times are exact, the ties show a common shock."
        )
    else:
        return ""
    return reading if rival is None else f"{reading} {verdict} {remedy}"
