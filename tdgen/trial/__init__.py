"""A trial of a rope in three-dimensional MHD: does it erupt, hold or sink?

`Trial` evolves any rope in a region around it. `find_drive` finds the least drive that erupts.
"""

from .._mhd.snapshot import Snapshot
from .._mhd.solver import NumericalError
from ._outcome import Outcome
from ._region import MAX_CELLS
from ._tracking import Sample
from ._trial import DRIVE_MARGIN, MAX_DRIVE, DriveSearch, Moment, Result, Trial, find_drive

__all__ = [
    "DRIVE_MARGIN",
    "MAX_CELLS",
    "MAX_DRIVE",
    "DriveSearch",
    "Moment",
    "NumericalError",
    "Outcome",
    "Result",
    "Sample",
    "Snapshot",
    "Trial",
    "find_drive",
]
