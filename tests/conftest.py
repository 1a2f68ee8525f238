"""Fixtures that the tests share."""

import os
from pathlib import Path

import pandas as pd
import pytest
from hypothesis import HealthCheck, settings

os.environ.setdefault("MPLBACKEND", "Agg")
settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=12,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")

OUTSIDE = Path(__file__).parents[2] / "shared" / "data" / "outside"


@pytest.fixture
def outside():
    """Read a published data set that we may not redistribute, or skip the test."""

    def read(name):
        path = Path(os.environ.get("SKBIVLIFE_OUTSIDE_DATA", OUTSIDE)) / f"{name}.csv"
        if not path.exists():
            pytest.skip(f"{name}.csv is not at hand")
        return pd.read_csv(path)

    return read
