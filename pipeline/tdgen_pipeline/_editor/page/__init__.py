"""One tab's page, as a Bokeh document. It shows the workshop, and holds nothing worth keeping."""

from .page import SCRIPTS, Page

__all__ = ["SCRIPTS", "Page"]
