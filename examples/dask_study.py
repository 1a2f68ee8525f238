"""Plan a test by simulation, on a Dask cluster. Needs skbivlife[dask].

How many pairs does it take to know a parallel system's B10 life, if the test stops at 1,000 hours?
"""

import sys
from functools import partial

import joblib
from distributed import Client, LocalCluster

import skbivlife as sk
from skbivlife.data import censor_type1

if __name__ == "__main__":
    quick = "--quick" in sys.argv
    truth = sk.distributions.LeeDistribution.from_scales(900, 1100, shape=2, delta=0.6)
    estimators = {"Lee": sk.LeeBVWEstimator(), "dependence ignored": sk.IndependentWeibull()}

    # For a real cluster, give Client its scheduler's address; the workers need skbivlife.
    n_workers = 1 if quick else 2
    cluster = LocalCluster(
        n_workers=n_workers, threads_per_worker=1, dashboard_address="127.0.0.1:0"
    )
    with cluster, Client(cluster), joblib.parallel_config(backend="dask"):
        for n_pairs in (30, 120):
            study = sk.simulation_study(
                truth,
                estimators,
                n_pairs,
                censoring=partial(censor_type1, limits=1000),
                statistic={"B10": lambda d: d.b_life(0.1, "parallel")},
                n_replicates=4 if quick else 400,
                random_state=0,  # the same result as without the cluster
            )
            print(study, end="\n\n")
