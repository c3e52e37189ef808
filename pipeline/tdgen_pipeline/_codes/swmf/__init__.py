"""SWMF: the files that it loads, and its input decks with an event in them."""

from .cme_command import cme_block
from .grid import least_apex_height
from .run_folder import about_swmf, measure_fit, swmf_files

__all__ = ["about_swmf", "cme_block", "least_apex_height", "measure_fit", "swmf_files"]
