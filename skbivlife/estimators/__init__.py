"""The scikit-learn face of the models; import the estimators from `skbivlife`."""
