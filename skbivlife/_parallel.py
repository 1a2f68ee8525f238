"""Random work in coarse joblib tasks, with results that do not depend on the workers."""

import threading
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, nullcontext
from functools import partial
from itertools import islice
from typing import Any, TypeAlias, TypeVar

import numpy as np
from joblib import Parallel, delayed, effective_n_jobs, wrap_non_picklable_objects
from joblib.parallel import get_active_backend
from sklearn import config_context, get_config

from skbivlife._utils import Seed, as_generator, import_optional

_Result = TypeVar("_Result")
Task: TypeAlias = tuple[Any, ...]  # a function, followed by its arguments
MOST_RESAMPLES = 1_000_000
_TASKS_A_WORKER = 4
_SAMPLES_A_TASK = 100
_ROWS_A_TASK = 1 << 17
# Python keeps one list of warning filters for all threads.
_RECORDING = threading.RLock()


@contextmanager
def recorded_warnings() -> Iterator[list[warnings.WarningMessage]]:
    """Collect all the warnings of a block, for a task to bring back from its worker."""
    with _RECORDING, warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        yield caught


def run_tasks(
    tasks: Iterable[Task],
    sizes: list[int],
    n_jobs: int | None,
    progress: bool = False,
    label: str = "",
) -> list[Any]:
    """Run tasks ``(function, *arguments)`` in order; the bar counts their `sizes`."""
    make_bar = import_optional("tqdm.auto", "progress").tqdm if progress else None
    results = []
    with nullcontext() if make_bar is None else make_bar(total=sum(sizes), desc=label) as bar:
        for result, size in zip(_results(tasks, n_jobs), sizes, strict=True):
            results.append(result)
            if bar is not None:
                bar.update(size)
    return results


def _results(tasks: Iterable[Task], n_jobs: int | None) -> Iterator[Any]:
    """Yield the result of each task, as soon as the backend can give it."""
    # scikit-learn's own Parallel would also swap the warning filters, which threads share.
    config = get_config()
    calls = (partial(_call_with_config, config, *task) for task in tasks)
    if get_active_backend()[0].supports_return_generator:
        yield from Parallel(n_jobs, return_as="generator")(delayed(call)() for call in calls)
    elif effective_n_jobs(n_jobs) == 1:
        yield from (call() for call in calls)
    else:
        # The multiprocessing backend returns whole lists, and its pickle refuses lambdas.
        with Parallel(n_jobs) as parallel:
            while batch := list(islice(calls, _TASKS_A_WORKER * effective_n_jobs(n_jobs))):
                returned = parallel(
                    delayed(_call_and_wrap)(wrap_non_picklable_objects(call)) for call in batch
                )
                yield from (get_result() for get_result in returned)


def _call_with_config(
    config: dict[str, Any], function: Callable[..., _Result], *arguments: object
) -> _Result:
    with config_context(**config):
        return function(*arguments)


def _call_and_wrap(call: Callable[[], object]) -> Callable[[], object]:
    """Return a function that gives the result of a call, and that plain pickle can send back."""
    result = call()
    return wrap_non_picklable_objects(lambda: result)


def samples_a_task(n_rows: int) -> int:
    """Return how many samples of this size to simulate and fit together, in bounded memory."""
    return max(1, min(_SAMPLES_A_TASK, _ROWS_A_TASK // n_rows))


def run_random(
    task: Callable[[int, np.random.Generator], _Result],
    total: int,
    chunk: int,
    random_state: Seed,
    n_jobs: int | None,
    progress: bool = False,
    label: str = "",
) -> list[_Result]:
    """Call ``task(size, rng)`` on `total` draws in all, at most `chunk` a call.

    Each call has its own stream, so one seed gives one answer for any `n_jobs` and backend.
    """
    sizes = [min(chunk, total - start) for start in range(0, total, chunk)]
    entropy = as_generator(random_state).integers(2**32, size=4).tolist()
    tasks = ((task, size, np.random.default_rng([*entropy, i])) for i, size in enumerate(sizes))
    return run_tasks(tasks, sizes, n_jobs, progress, label)
