"""The settings of the documentation site. CONTRIBUTING.md has the command that builds it."""

import sys
from pathlib import Path

import gaitloop

sys.path.insert(0, str(Path(__file__).parent / "site"))

project = "gaitloop"
author = "The gaitloop contributors"
copyright = f"2026, {author}"
version = release = gaitloop.__version__

extensions = [
    "myst_parser",
    "numpydoc",
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "sphinx_copybutton",
    "plain_markdown",
    "mathml",
]
exclude_patterns = ["site"]
default_role = "py:obj"
smartquotes = False  # It would turn the two hyphens of an option into a dash.
myst_heading_anchors = 4

autodoc_typehints = "none"  # The docstrings give the types.
autodoc_member_order = "bysource"
autosummary_generate = False
numpydoc_show_class_members = False

copybutton_prompt_text = r">>> |\.\.\. |\$ "
copybutton_prompt_is_regexp = True
copybutton_line_continuation_character = "\\"

html_math_renderer = "mathml"
html_theme = "pydata_sphinx_theme"
html_title = f"gaitloop {release}"
html_theme_options = {"navbar_center": [], "secondary_sidebar_items": ["page-toc"], "footer_end": []}
html_sidebars = {"**": ["contents.html"]}
templates_path = ["site/templates"]
html_static_path = ["site/static"]
html_css_files = ["site.css"]
html_copy_source = False
html_show_search_summary = False  # It needs a web server.
html_domain_indices = False
