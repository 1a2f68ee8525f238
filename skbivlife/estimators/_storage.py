"""What a fitted estimator stores, and how older pickles are brought up to date."""

import functools
import inspect
from typing import Any, NotRequired, TypedDict

import numpy as np

from skbivlife._utils import Array
from skbivlife.distributions._records import is_shock

FORMAT = 2


class Record(TypedDict):
    """The private state of a fit. It holds no class of ours, so that they are free to move."""

    format: int
    settings: dict[str, Any]  # the arguments at the time of the fit
    theta: Array
    root: Array | None
    note: str
    data: dict[str, Any]  # the fields of `Training`
    ndim: int  # of the training times
    resolution_power: float  # the sum of `resolution_powers` over the training rows
    series_rule: NotRequired[dict[str, Any]]  # the fields of the training data's `SeriesRule`
    effects: NotRequired[dict[str, Any]]  # the fields of a regression's `Effects`


@functools.cache
def default_settings(estimator_class: type) -> dict[str, Any]:
    """Return a class's arguments and their defaults; reading a signature is slow beside a fit."""
    arguments = inspect.signature(estimator_class).parameters
    return {name: argument.default for name, argument in arguments.items()}


def migrate(estimator_class: type, state: dict[str, Any]) -> dict[str, Any]:
    """Return the state of a pickled estimator in the present format."""
    state = default_settings(estimator_class) | state
    record = state.get("_record")
    if record is None:
        return state
    if record["format"] > FORMAT:
        raise ValueError("This estimator was stored by a newer skbivlife; upgrade to open it.")
    if record["format"] == 1:
        record = record | {"resolution_power": _power(state)}
    counts = {name.replace(" ", "_"): value for name, value in record["data"].items()}
    return state | {"_record": record | {"format": FORMAT, "data": counts}}


def _power(state: dict[str, Any]) -> float:
    """Return the `resolution_power` of format 1, from its counts of the data."""
    record = state["_record"]
    counts = record["data"]
    if record["settings"]["resolution"] is not None:
        return counts["ties"] + counts["intervals"] - sum(counts["failures"])
    tie = np.full((2, 1), state["resolution_"])
    return counts["ties"] and counts["ties"] * ~is_shock(state["distribution_"], tie, tie)[0]
