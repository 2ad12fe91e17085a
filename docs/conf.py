"""Sphinx's settings for the site that `make docs` builds."""

from importlib import metadata

from pygments.lexers.special import TextLexer
from sphinx.ext.napoleon import GoogleDocstring

project, release = "reman-gym", metadata.version("reman-gym")
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx_copybutton"]
html_theme, html_title, html_show_copyright = "furo", "reman-gym", False
html_static_path, html_css_files = ["_static"], ["tables.css"]
myst_heading_anchors = 3
smartquotes = False  # it would turn the two dashes of a flag into one
default_role = "code"
autodoc_typehints, autodoc_member_order, autodoc_inherit_docstrings = "none", "bysource", False
toc_object_entries_show_parents = "hide"


def _read_sections(app, what, name, thing, options, lines):
    """Args and Returns. As an extension, Napoleon would also take an attribute's words before a colon for its type."""
    if what in ("function", "method", "class"):
        lines[:] = GoogleDocstring(lines, what=what).lines()


def setup(app):
    app.add_lexer("csv", TextLexer)
    app.connect("autodoc-process-docstring", _read_sections)
