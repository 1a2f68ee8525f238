"""Life against stress, for an accelerated test."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator

from skbivlife._utils import Array
from skbivlife.data._sample import Sample
from skbivlife.distributions._base import as_probabilities
from skbivlife.distributions._pair import System
from skbivlife.nonparametric._lives import SystemLives
from skbivlife.plotting._bands import Band, BandMethod, Bands
from skbivlife.plotting._canvas import Canvas, axes
from skbivlife.plotting._paper import label_log_axis
from skbivlife.plotting._scene import Scene, author_of
from skbivlife.plotting._steps import thin
from skbivlife.plotting._style import GREY, Look, joined, plain, rounded
from skbivlife.plotting._table import Table

if TYPE_CHECKING:
    from matplotlib.axes import Axes


_N_STRESSES = 31


def plot_life_stress(
    estimator: BaseEstimator,
    Z: ArrayLike,
    y: ArrayLike,
    *,
    stress: str | int | None = None,
    at: ArrayLike | None = None,
    p: ArrayLike = (0.1, 0.5),
    system: System = "series",
    confidence_level: float | None = 0.95,
    band: BandMethod = "auto",
    sample_weight: ArrayLike | None = None,
    label: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw B-lives against a stress, with a band and the data.

    The stress is in the unit of `Z`, before any step of the pipeline. If other covariates vary,
    the curves hold them at their values in `at`, and the model's time ratios scale the data there.

    Parameters
    ----------
    estimator : fitted AFTRegressor
        Or a pipeline or a search that ends in one.
    Z, y : array-like
        As in `fit`.
    stress : str or int, default=None
        The name or the position of the column of `Z` to draw. With one column it is not needed.
    at : array-like of one row, default=None
        The conditions of use, in the form of `Z`. The curves reach it, and the legend gives the
        first B-life there, with its interval.
    p : float or array-like, default=(0.1, 0.5)
        The share failed along each curve; B10 has ``p=0.1``. The first gets the band.
    system : {"series", "parallel", 1, 2}, default="series"
        For pairs, the system or the component whose life is drawn.
    confidence_level : float or None, default=0.95
        The level of the pointwise band. None leaves it out.
    band : {"auto", "delta"}, default="auto"
        How the bands are made, as in `plot_reliability`.
    sample_weight : array-like of shape (n,), default=None
        The number of copies of each row.
    label : str, default=None
        The model's name in the legend. Models that share an axes are named by default.
    ax : matplotlib Axes, default=None
        Where to draw; a new figure by default.

    Returns
    -------
    matplotlib Axes

    Examples
    --------
    >>> from sklearn.pipeline import make_pipeline
    >>> import skbivlife as sk
    >>> motors = sk.datasets.load_motor_insulation()
    >>> celsius = motors.covariates["celsius"].reshape(-1, 1)
    >>> y = sk.data.as_target(motors.data, motors.censor)
    >>> model = make_pipeline(sk.preprocessing.Arrhenius(), sk.AFTRegressor()).fit(celsius, y)
    >>> ax = sk.plotting.plot_life_stress(model, celsius, y, at=[[130]], band="delta")
    """
    scene = Scene.of(estimator, Z, y, sample_weight)
    if not scene.model.fit.method.has_covariates:
        raise ValueError("plot_life_stress needs an AFTRegressor that was fitted to a stress.")
    (system,) = scene.systems([system], [])
    shares = np.ravel(as_probabilities(p))
    if not shares.size or (shares % 1 == 0).any():
        raise ValueError(f"p must hold shares between 0 and 1, such as 0.1 for B10; got {p!r}.")
    bands = Bands.of(scene, confidence_level, band)
    table = scene.covariates
    column = _stress_column(table, stress)
    others = np.arange(table.cells.shape[1]) != column
    is_scaled = bool((table.cells[:, others] != table.cells[0, others]).any())
    row = _row_of_use(table, at, is_scaled=is_scaled)
    is_scaled |= bool((row.cells[0, others] != table.cells[0, others]).any())
    tested = _stresses(table, column)
    in_use = np.empty(0) if at is None else _stresses(row, column)
    grid = _grid(np.r_[tested, in_use], in_use)
    rows = row.with_column(column, grid)
    settings = [scene.setting(rows.take([place])) for place in range(grid.size)]
    b_lives = np.array([setting.life(system).ppf(shares) for setting in settings]).T
    exact = np.searchsorted(grid, in_use).tolist()
    edges = bands.of_life(settings, system, shares[0], grid, exact) if bands else None
    sample = _scaled(scene, row.with_column(column, tested)) if is_scaled else scene.data

    canvas = Canvas(axes(ax), author_of(scene.model, label))
    look = canvas.next_look()
    for share, lives in zip(shares, b_lives, strict=True):
        canvas.curve(grid, lives, joined(f"B{100 * share:g} life", scene.system_name(system)))
    if edges:
        canvas.band(edges.x, edges.low, edges.high, look, edges.label)
    for place in exact:
        _mark_use(canvas, look, f"B{100 * shares[0]:g}", grid, b_lives[0], edges, place)
    if sample is not None:
        _draw_lives(
            canvas, SystemLives.of(sample, system), tested, ", scaled by the model" * is_scaled
        )
    name = "Stress" if table.names is None else plain(table.names[column])
    held = f" ({row.describe(others, 'other covariates held')})" if others.any() else ""
    canvas.ax.set_xlabel(name + held)
    _scale_axes(canvas.ax, grid, b_lives)
    canvas.finish()
    return canvas.ax


def _stress_column(table: Table, stress: str | int | None) -> int:
    n_columns = table.cells.shape[1]
    if table.names is not None and stress in table.names:
        return table.names.index(stress)
    if stress is None and n_columns == 1:
        return 0
    if isinstance(stress, int | np.integer) and -n_columns <= stress < n_columns:
        return int(stress) % n_columns
    choices = table.names or list(range(n_columns))
    raise ValueError(f"stress must name the column of Z to draw, one of {choices}; got {stress!r}.")


def _row_of_use(table: Table, at: ArrayLike | None, *, is_scaled: bool) -> Table:
    if at is None and is_scaled:
        raise ValueError(
            "Z has other covariates beside the stress. Pass at=, a row with the values at which "
            "the curves should hold them."
        )
    row = table.take([0]) if at is None else Table.of(at, like=table)
    if len(row) != 1:
        raise ValueError(f"at must be a table of one row; got {len(row)} rows.")
    return row


def _stresses(table: Table, column: int) -> Array:
    try:
        return table.cells[:, column].astype(float)
    except (TypeError, ValueError) as error:
        raise ValueError(
            "The stress must be a column of numbers. For groups, plot_probability and "
            "plot_reliability draw a line for each."
        ) from error


def _grid(stresses: Array, in_use: Array) -> Array:
    """Return the stresses to draw the curves at, with that of use among them."""
    low, high = np.nanmin(stresses), np.nanmax(stresses)
    if low == high:
        raise ValueError(f"The stress is {low:g} in every row, so there is no curve to draw.")
    grid = (np.geomspace if 0 < 5 * low < high else np.linspace)(low, high, _N_STRESSES)
    for value in in_use:
        if low < value < high:
            grid[1 + np.argmin(abs(grid[1:-1] - value))] = value
    return grid


def _is_power_law(stresses: Array, lives: Array) -> bool:
    """Tell whether a wide range of stresses gives a straighter curve on a log axis."""
    if not 0 < 5 * stresses[0] < stresses[-1] or np.ptp(lives) == 0:
        return False
    plain_axis, log_axis = np.corrcoef([np.log(lives), stresses, np.log(stresses)])[0, 1:]
    return bool(abs(log_axis) > abs(plain_axis))


def _scaled(scene: Scene, rows: Table) -> Sample | None:
    """Return the data as they would be with these covariates in the place of their own."""
    sample = scene.data
    method, estimate = scene.model.fit
    y = np.asarray(scene.censor)
    y = y if sample.positions is None else y[sample.positions]
    ratios = method.time_ratios(estimate.theta, scene.model.read(rows.rebuilt(), y))
    return scene.divided(scene.time_ratios() / ratios)


def _mark_use(
    canvas: Canvas, look: Look, name: str, grid: Array, lives: Array, edges: Band | None, place: int
) -> None:
    """Mark the B-life at the conditions of use, and give its numbers in the legend."""
    text = f"{name} at {grid[place]:g}: {rounded(lives[place])}"
    if edges:
        ends = edges.low[place], edges.high[place]
        canvas.ax.plot(grid[[place, place]], ends, "_-", color=look.colour, linewidth=1)
        text += f" ({rounded(ends[0])} to {rounded(ends[1])})"
    style: dict[str, Any] = {"color": look.colour, "marker": look.marker, "linestyle": ""}
    canvas.ax.plot(grid[place], lives[place], **style)
    canvas.key(text, **style)


def _draw_lives(canvas: Canvas, lives: SystemLives, stresses: Array, remark: str) -> None:
    """Mark the times; a triangle points to where an unseen failure lies."""
    stresses = stresses[lives.rows]
    is_exact = lives.lower == lives.upper
    kinds: list[tuple[str, Array, dict[str, Any]]] = [
        ("failed", is_exact, {"marker": "x"}),
        ("found failed", lives.failed & ~is_exact, {"marker": "v"}),
        ("still working", ~lives.failed, {"marker": "^", "markerfacecolor": "none"}),
    ]
    for name, rows, style in kinds:
        rows = rows & (lives.time > 0)
        if rows.any():
            points = np.unique(np.c_[lives.time[rows], stresses[rows]], axis=0)
            time, stress = points[thin(len(points))].T
            canvas.data(stress, time, color=GREY, linestyle="", markersize=5, **style)
            canvas.key(
                f"{name} ({lives.weight[rows].sum():,.10g}){remark}",
                linestyle="",
                markersize=5,
                **style,
            )


def _scale_axes(ax: Axes, grid: Array, b_lives: Array) -> None:
    """Put the lives, and the stresses of a power law, on log axes."""
    ax.set(ylabel="Life (log scale)", yscale="log")
    if _is_power_law(grid, b_lives[0]):
        ax.set_xscale("log")
        label_log_axis(ax.xaxis)
    # A band that the data hardly bound must not flatten everything else.
    marks = [np.asarray(line.get_ydata()) for line in ax.lines if line.get_linestyle() == "None"]
    shown = np.concatenate([b_lives.ravel(), *marks])
    ax.autoscale(axis="y")
    low, high = ax.get_ylim()
    ax.set_ylim(max(low, shown.min() / 100), min(high, shown.max() * 100))
    label_log_axis(ax.yaxis)
