"""SWMF: the files that it loads, and its input decks with an event in them."""

from .cme_command import cme_block
from .files import swmf_files
from .fit import about_swmf, measure_fit
from .models import least_apex_height

__all__ = ["about_swmf", "cme_block", "least_apex_height", "measure_fit", "swmf_files"]
