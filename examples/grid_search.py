"""Choose a model for the retinopathy data in a grid search, then check the winner."""

from sklearn.base import clone
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import Pipeline

import skbivlife as sk
from skbivlife.model_selection import CensoredKFold

X, censor = sk.datasets.load_retinopathy(return_X_y=True)

# As a step of a pipeline, the estimator itself can be searched over.
grid = [
    {"model": [sk.LeeBVWEstimator(), sk.ClaytonBVW()], "model__common_shape": [True, False]},
    {"model": [sk.MarshallOlkinBVW(), sk.WeinmanBVE(), sk.IndependentWeibull()]},
    {"model": [sk.CopulaMLE("frank")], "model__margins": ["weibull", "lognormal"]},
]
pipeline = Pipeline([("model", sk.LeeBVWEstimator())])
search = GridSearchCV(pipeline, grid, cv=CensoredKFold(5, random_state=0))
search.fit(X, censor)  # censor goes second, in the place of y

results = zip(search.cv_results_["mean_test_score"], search.cv_results_["params"], strict=True)
for score, params in sorted(results, key=lambda result: -result[0]):
    model = clone(pipeline).set_params(**clone(params, safe=False))["model"]
    print(f"{score:.4f}  {model}")

# The interval functions and the tests look through the search and the pipeline.
print()
tau = {"Kendall's tau": lambda d: d.kendall_tau()}
print(sk.confidence_interval(search, X, censor, statistic=tau), end="\n\n")
print(sk.independence_test(search, X, censor))
