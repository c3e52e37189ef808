"""What tdgen refuses: its errors, and the limits that the options state too.

This module imports nothing, so that help stays quick.
"""

# The highest degree of the spherical harmonics.
MAX_ORDER = 720


class TdgenError(ValueError):
    """Input that tdgen cannot work with. The message is one line that names the cause."""


class GeometryError(TdgenError):
    """A filament's shape or place is impossible."""


class MagnetogramError(TdgenError):
    """A map cannot be found or read, or cannot be trusted."""


class StrappingError(TdgenError):
    """The ambient field cannot hold the filament down."""


class PlacementError(TdgenError):
    """No region, or no arc in it, suits a filament."""
