"""Magnetograms of every known layout, read into Carrington coordinates and gauss."""

from datetime import datetime

from .._support.dates import as_utc
from .._support.earth import sub_earth
from .magnetogram import Magnetogram
from .reader import read_magnetogram

__all__ = ["Magnetogram", "as_utc", "read_magnetogram", "rotation_at"]


def rotation_at(time: datetime) -> float:
    """Return the Carrington rotation at a time, with its fraction."""
    return sub_earth(time).rotation
