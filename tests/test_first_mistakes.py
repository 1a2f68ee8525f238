"""The messages for a newcomer's first mistakes name a remedy."""

import pytest
from sklearn.compose import make_column_transformer
from sklearn.pipeline import make_pipeline

import skbivlife as sk

Y = sk.data.as_target([90, 70, 120, 20, 35, 15])
CELSIUS = [85, 85, 85, 125, 125, 125]


def test_unknown_status_words_are_told_what_true_means():
    status = ["Pass", "Broken"]
    with pytest.raises(ValueError, match=r"True means still working.*isin"):
        sk.data.as_target([5, 3], status)
    with pytest.raises(ValueError, match=r"True means failed.*isin"):
        sk.data.from_long({"id": [1, 1], "t": [5, 3], "s": status}, pair="id", time="t", event="s")


def test_a_class_in_place_of_an_estimator_is_named():
    with pytest.raises(TypeError, match=r"Add the brackets: WeibullMLE\(\)"):
        sk.AFTRegressor(sk.WeibullMLE).fit([[value] for value in CELSIUS], Y)


def test_an_unnamed_row_is_told_the_columns_of_the_pipeline():
    Z = pytest.importorskip("pandas").DataFrame({"celsius": CELSIUS})
    laws = make_column_transformer((sk.preprocessing.Arrhenius(), ["celsius"]))
    model = make_pipeline(laws, sk.AFTRegressor()).fit(Z, Y)
    with pytest.raises(ValueError, match=r"at=pd.DataFrame\(\[row\], columns=\['celsius'\]\)"):
        sk.confidence_interval(model, Z, Y, statistic=lambda d: d.b_life(0.1), at=[[55]])
