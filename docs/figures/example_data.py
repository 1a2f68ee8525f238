"""Write the CSV files of the manual and the examples into examples/data/.

The bearings and the drives are simulated. The eyes and the motors are the bundled data sets,
laid out as a spreadsheet would have them.
"""

from pathlib import Path

import numpy as np
import pandas as pd

import skbivlife as sk

FOLDER = Path(__file__).parents[2] / "examples" / "data"


def bearings():
    """Forty bearings, put on test at different dates."""
    rng = np.random.default_rng(1)
    lives = sk.distributions.WeibullDistribution(shape=2, scale=3000).rvs(40, random_state=rng)
    hours, censor = sk.data.censor_type1(lives, rng.uniform(1500, 3000, 40))
    status = np.where(censor, "suspended", "failed")
    return pd.DataFrame({"hours": hours.round().astype(int), "status": status})


def drives():
    """Three hundred drives, inspected every six months. Three in ten failures are not opened."""
    rng = np.random.default_rng(1)
    modes = sk.distributions.IndependentDistribution(150, 48, shape=(0.8, 3.5))
    lives = modes.rvs(300, random_state=rng)
    found = 6 * np.ceil(lives.min(axis=1) / 6)
    last_inspection = rng.choice([36, 42, 48], 300)
    failed = found <= last_inspection
    part = np.where(lives.argmin(axis=1) == 0, "board", "bearing")
    finding = np.where(rng.random(300) < 0.3, "not opened", part)
    table = {
        "passed": np.where(failed, found - 6, last_inspection).astype(int),
        "months": np.where(failed, found, last_inspection).astype(int),
        "finding": np.where(failed, finding, "working"),
    }
    return pd.DataFrame(table)


def eyes():
    """The retinopathy study, with a row for each eye."""
    wide = sk.datasets.load_retinopathy(as_frame=True).frame
    halves = [
        pd.DataFrame(
            {
                "patient": wide["id"],
                "eye": eye,
                "months": wide[f"time{j}"],
                "lost": 1 - wide[f"censored{j}"],
                "adult": wide["adult"],
                "risk": wide[f"risk{j}"],
            }
        )
        for j, eye in ((1, "treated"), (2, "untreated"))
    ]
    return pd.concat(halves).sort_values(["patient", "eye"])


def motors():
    """The accelerated test of motor insulation."""
    test = sk.datasets.load_motor_insulation()
    status = np.where(test.censor, "suspended", "failed")
    return pd.DataFrame({**test.covariates, "hours": test.data.astype(int), "status": status})


if __name__ == "__main__":
    for table in (bearings, drives, eyes, motors):
        table().to_csv(FOLDER / f"{table.__name__}.csv", index=False)
