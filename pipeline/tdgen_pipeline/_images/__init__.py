"""Images of a flare: reading them, placing their pixels on the Sun, and finding the flare."""

from .flare import Flare, find_flare
from .reader import Image, ImageError, read_image
from .view import sky_coordinates

__all__ = ["Flare", "Image", "ImageError", "find_flare", "read_image", "sky_coordinates"]
