"""Choose a model for the retinopathy data in a grid search, then check the winner."""

from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import Pipeline

import skbivlife as sk
from skbivlife.model_selection import CensoredKFold

X, censor = sk.datasets.load_retinopathy(return_X_y=True)

# Sight was tested at visits months apart, so equal times need not mean a common shock.
# The resolution describes the data: every candidate gets the same.
grid = [
    {"model": [sk.LeeBVWEstimator(), sk.ClaytonBVW()], "model__common_shape": [True, False]},
    {"model": [sk.MarshallOlkinBVW(), sk.WeinmanBVE(), sk.IndependentWeibull()]},
]
search = GridSearchCV(
    Pipeline([("model", sk.LeeBVWEstimator())]),
    [candidates | {"model__resolution": [4]} for candidates in grid],
    cv=CensoredKFold(5, random_state=0),
)
search.fit(X, censor)  # censor goes second, in the place of y

results = zip(search.cv_results_["mean_test_score"], search.cv_results_["params"], strict=True)
for score, params in sorted(results, key=lambda result: -result[0]):
    shapes = "" if params.get("model__common_shape", True) else ", two shapes"
    print(f"{score:.4f}  {type(params['model']).__name__}{shapes}")

# The interval functions and the tests look through the search and the pipeline.
print("\nKendall's tau of the two eyes:")
print(sk.profile_ci(search, X, censor, statistic=lambda d: d.kendall_tau()), end="\n\n")
print(sk.independence_test(search, X, censor))
