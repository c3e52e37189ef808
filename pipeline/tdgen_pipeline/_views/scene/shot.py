"""How one picture of a scene is taken: from where, how large, on what ground, and of what."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from ..style import INK, LOOKS, SKY, Look
from .camera import Camera

if TYPE_CHECKING:
    from matplotlib.colors import Colormap

# The pixels of scene.png's view, for which the looks give their widths.
SIZE = (1600, 900)
# The luminance of a colour whose contrast with white is 3, the least that WCAG asks of a graphic.
_DARK_ENOUGH = 0.3


@dataclass(frozen=True)
class Theme:
    """The colours of the `sky` and of text, and the `greys` of the least, zero and greatest B_r."""

    sky: str
    ink: str
    greys: tuple[str, str, str]

    @property
    def colormap(self) -> "Colormap":
        """The surface's colours."""
        from matplotlib.colors import LinearSegmentedColormap

        return LinearSegmentedColormap.from_list("surface", self.greys)

    def color(self, look: Look) -> str:
        """Return a look's colour. On white, a light grey turns dark and a bright hue is dimmed."""
        if self.sky == SKY:
            return look.color
        rgb = np.array(list(bytes.fromhex(look.color.removeprefix("#")))) / 255
        if np.ptp(rgb) < 0.15:  # Dimmed, a grey would vanish on the Sun.
            rgb += 1 - rgb.max() - rgb.min()
        while ((rgb + 0.055) / 1.055) ** 2.4 @ (0.2126, 0.7152, 0.0722) > _DARK_ENOUGH:
            rgb *= 0.97
        return "#" + bytes(int(255 * part) for part in rgb).hex()


DARK = Theme(SKY, INK, ("#000000", "#808080", "#ffffff"))
# The Sun is lighter, so that the dark lines show on it too.
WHITE = Theme("#ffffff", "#000000", ("#404040", "#bcbcbc", "#ffffff"))


@dataclass(frozen=True, eq=False)
class Shot:
    """A `camera`'s picture of a `size` in pixels, in which no line is under `thinnest` pixels.

    `switches` show or hide blocks by their names.
    """

    camera: Camera
    size: tuple[int, int] = SIZE
    theme: Theme = DARK
    switches: Mapping[str, bool] = field(default_factory=dict)
    thinnest: float = 1.0

    def shows(self, name: str) -> bool:
        """Tell whether a block is in the picture."""
        return self.switches.get(name, LOOKS[name].shown)

    def line_width(self, name: str) -> float:
        """Return the width of a block's lines in pixels. It grows with the picture."""
        scale = math.sqrt(math.prod(self.size) / math.prod(SIZE))
        return max(LOOKS[name].width * scale, self.thinnest)
