"""Settings of the manual, which `make docs` builds into build/docs."""

from fairfolio import __version__

project = "fairfolio"
author = "The fairfolio developers"
release = __version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "numpydoc"]

html_theme = "furo"
html_title = "fairfolio"
html_show_copyright = False
myst_heading_anchors = 3

# In a docstring, `name` is code.
default_role = "code"
autodoc_member_order = "bysource"
# scikit-learn adds this method to every estimator, with links into its own manual.
autodoc_default_options = {"exclude-members": "set_fit_request"}
autodoc_typehints = "none"
numpydoc_show_class_members = False
