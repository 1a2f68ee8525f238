"""Tasks under each of joblib's backends."""

import joblib
import pytest
import sklearn

from skbivlife._parallel import run_random, run_tasks

# Python 3.12 warns of any fork in a process that has threads, such as those of BLAS.
pytestmark = pytest.mark.filterwarnings("ignore:This process .* fork:DeprecationWarning")


@pytest.mark.parametrize(
    ("backend", "n_jobs"), [("multiprocessing", 1), ("multiprocessing", 2), ("threading", 2)]
)
def test_a_backend_takes_lambdas_and_the_settings_of_scikit_learn(backend, n_jobs):
    def task(size, rng):
        return rng.random(size).tolist(), sklearn.get_config()["working_memory"], lambda: size

    expected = [draws for draws, _, _ in run_random(task, 21, 2, 0, None)]
    with joblib.parallel_config(backend=backend), sklearn.config_context(working_memory=7):
        draws, settings, functions = zip(*run_random(task, 21, 2, 0, n_jobs), strict=True)
    assert list(draws) == expected
    assert set(settings) == {7}
    assert [function() for function in functions] == [2] * 10 + [1]


def test_the_bar_counts_the_sizes(capsys):
    assert run_tasks([(abs, -1), (abs, -2)], [3, 4], None, True, "work") == [1, 2]
    assert "7/7" in capsys.readouterr().err
