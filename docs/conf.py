import skq

project = "skq"
release = skq.__version__
copyright = "The skq developers"

extensions = ["myst_parser", "numpydoc", "sphinx.ext.autodoc", "sphinx.ext.autosummary"]
templates_path = ["_templates"]
exclude_patterns = ["_build", "_templates"]
html_theme = "furo"
default_role = "literal"

myst_heading_anchors = 3
autodoc_typehints = "none"
numpydoc_show_class_members = False
