"""The modules that pickles of earlier releases name, and where their contents are now."""

import importlib
import sys

OLD_PATHS = {
    "distributions._copula": "distributions._marshall_olkin_copula",
    "estimators._copula": "estimators._marshall_olkin_copula",
    "inference._check": "diagnostics._result",
    "inference._dabrowska": "nonparametric._dabrowska",
    "inference._empirical": "nonparametric._empirical",
    "inference._goodness": "diagnostics._goodness_of_fit",
    "inference._independence": "diagnostics._independence",
    "inference._interval": "_interval",
    "inference._study": "model_selection._study",
    "inference._summary": "estimators._summary",
    "plotting._curves": "plotting",
}


def register_old_paths() -> None:
    """Let `pickle` import each old path."""
    for old, new in OLD_PATHS.items():
        sys.modules[f"skbivlife.{old}"] = importlib.import_module(f"skbivlife.{new}")
