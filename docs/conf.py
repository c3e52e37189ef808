"""The site that ``make docs`` builds. Its source is the whole clone, so that links work in both."""

import re
from importlib import metadata
from typing import Any

project = "tdgen"
release = metadata.version(project)
copyright = "The tdgen project"

extensions = ["myst_nb", "sphinx.ext.napoleon", "sphinx_automodapi.automodapi"]
root_doc = "README"
include_patterns = ["README.md", "CONTRIBUTING.md", "docs/**"]
exclude_patterns = [".*", "**/.*", "build"]

myst_heading_anchors = 4
smartquotes = False  # They would turn an option's two hyphens into a dash.
nb_execution_mode = "off"  # The tests run the notebook.

default_role = "py:obj"
autodoc_member_order = "bysource"
autodoc_typehints = "none"  # The docstrings give units and shapes, which say more than the types.
automodapi_inheritance_diagram = False
automodapi_toctreedirnm = "docs/generated"
napoleon_google_docstring = False
napoleon_use_ivar = True
napoleon_use_param = False

html_theme = "sunpy"
html_title = project
html_logo = html_favicon = "figures/logo.svg"
html_static_path = ["static"]
html_css_files = ["site.css"]
html_copy_source = False
html_use_modindex = False
# The theme's defaults are sunpy.org's own menus, search and visitor counter.
html_theme_options = {
    "sst_project_name": project,
    "sst_is_root": True,
    "navbar_links": [
        ["Tutorial", "docs/tutorial", 0],
        ["Terms", "docs/glossary", 0],
        ["Options", "docs/options", 0],
        ["API reference", "docs/reference", 0],
    ],
    "footer_links": [],
    "goatcounter_analytics_url": False,
    "rtd_search": False,
    "navigation_depth": 1,
}


def add_contents(app: Any, name: str, source: list[str]) -> None:
    """Give the site the contents that the README's tables list, each under its first heading."""
    if name != root_doc:
        return
    tables = source[0].partition("## The manual")[2]
    for caption, rows in re.findall(r"^\| (.+?) \|.*\n\|-.*\n((?:\|.*\n)+)", tables, re.MULTILINE):
        pages = re.findall(r"^\| \[(.+?)\]\((.+?)\)", rows, re.MULTILINE)
        entries = "".join(f"{title} <{path}>\n" for title, path in pages)
        source[0] += f"\n```{{toctree}}\n:hidden:\n:caption: {caption}\n\n{entries}```\n"


def escape_bars(app: Any, kind: str, name: str, obj: Any, options: Any, lines: list[str]) -> None:
    """Show a docstring's |B| as an absolute value, which reST would take for a substitution."""
    lines[:] = [re.sub(r"(``.*?``|>>>.*)|\|", lambda m: m[1] or r"\|", line) for line in lines]


def setup(app: Any) -> None:
    app.connect("autodoc-process-docstring", escape_bars)
    app.connect("source-read", add_contents)
