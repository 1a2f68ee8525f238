"""scikit-learn estimators for the lifetimes of two dependent components."""
