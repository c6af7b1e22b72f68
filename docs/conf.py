"""Sphinx's settings for the manual, which `make docs` builds."""

import sys
from importlib.metadata import version as installed_version
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parent / "_extensions"))

project = "bilinlab"
author = "The bilinlab developers"
release = installed_version("bilinlab")

extensions = [
    "myst_nb",
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "sphinx.ext.mathjax",
    "sphinx.ext.napoleon",
    "sphinx.ext.viewcode",
    "sphinx-mathjax-offline",  # copies MathJax into the site, so formulas need no network
    "gallery",
    "source_pages",
    "whole_numbers",
]
templates_path = ["_templates"]
exclude_patterns = ["_templates"]

# The pages are Markdown as GitHub reads it: $...$ for formulas, and an anchor for each heading.
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 4

# The gallery shows what the notebooks have stored, with a picture for each figure and panel.
nb_execution_mode = "off"
nb_merge_streams = True
suppress_warnings = ["mystnb.unknown_mime_type"]  # plotly's JSON beside a picture, and our tables'

# In a docstring, a name in single backticks links to its page if it has one.
default_role = "py:obj"
autodoc_member_order = "bysource"
autodoc_typehints = "none"  # the docstrings give the types, with their shapes
napoleon_google_docstring = False
napoleon_use_ivar = True  # a property may be listed under Attributes and have its own entry too
napoleon_use_rtype = False
# Some file systems cannot tell stability.html from Stability.html.
autosummary_filename_map = {"bilinlab.Stability": "bilinlab.Stability-class"}

html_theme = "furo"
html_static_path = ["_static"]
html_css_files = ["manual.css"]
html_title = f"bilinlab {release}"
html_show_copyright = False
html_copy_source = False
