"""Random work in coarse joblib tasks, with results that do not depend on the workers."""

import threading
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, nullcontext
from typing import Any, TypeVar

import numpy as np
from joblib import Parallel, delayed

from skbivlife._utils import Seed, as_generator, import_optional

_Result = TypeVar("_Result")
MOST_RESAMPLES = 1_000_000
# Python keeps one list of warning filters for all threads.
_RECORDING = threading.RLock()


@contextmanager
def recorded_warnings() -> Iterator[list[warnings.WarningMessage]]:
    """Collect all the warnings of a block, for a task to bring back from its worker."""
    with _RECORDING, warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        yield caught


def run_tasks(
    tasks: Iterable[tuple[Any, ...]],
    sizes: list[int],
    n_jobs: int | None,
    progress: bool = False,
    label: str = "",
) -> list[Any]:
    """Run tasks ``(function, *arguments)`` in order; the bar counts their `sizes`."""
    bar = import_optional("tqdm.auto", "progress").tqdm if progress else None
    results = []
    with nullcontext() if bar is None else bar(total=sum(sizes), desc=label) as shown:
        calls = (delayed(function)(*arguments) for function, *arguments in tasks)
        for result, size in zip(Parallel(n_jobs, return_as="generator")(calls), sizes, strict=True):
            results.append(result)
            if shown is not None:
                shown.update(size)
    return results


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
