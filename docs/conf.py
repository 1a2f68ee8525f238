"""Sphinx settings."""

import skbivlife

project = "skbivlife"
release = skbivlife.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "numpydoc"]
exclude_patterns = ["_build"]
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3

# Docstrings give the types in words. In a signature, ArrayLike would expand to NumPy internals.
autodoc_typehints = "none"
_SCIKIT_LEARN_PLUMBING = [
    "get_metadata_routing",
    "get_params",
    "set_fit_request",
    "set_output",
    "set_params",
    "set_score_request",
    "set_split_request",
]
autodoc_default_options = {
    "members": True,
    "inherited-members": "BaseEstimator",
    "exclude-members": ",".join(_SCIKIT_LEARN_PLUMBING),
}
numpydoc_show_class_members = False
toc_object_entries_show_parents = "hide"

html_show_copyright = False
html_theme_options = {"page_width": "1200px", "sidebar_width": "270px", "fixed_sidebar": False}
