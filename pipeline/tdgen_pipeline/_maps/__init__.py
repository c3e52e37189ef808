"""Magnetograms of every known layout, read into Carrington coordinates and gauss."""

from .magnetogram import Magnetogram
from .reader import read_magnetogram

__all__ = ["Magnetogram", "read_magnetogram"]
