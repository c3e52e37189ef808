"""Run the gallery's scripts on the folder that ``make demo`` wrote, and renew docs/gallery.md.

Usage: python docs/scripts/gallery.py [NAME ...]
"""

import ast
import runpy
import sys
import warnings
from pathlib import Path

GALLERY = Path(__file__).resolve().parents[1] / "gallery"
NAMES = (
    "rope_on_its_flare",
    "rope_by_hand",
    "coronal_holes",
    "squashing_on_the_surface",
    "cut_across_the_rope",
    "three_drives",
    "three_coronagraphs",
)
INTRODUCTION = """\
# Gallery

Each script does one task with [the library](api.md), on the synthetic Sun. Run `make demo` or
`tdgen demo -o demo` first, and then the script from the same place. For a real event, open its
run's folder instead.
"""


def page() -> str:
    """Return the gallery's page, which takes its words from the scripts' docstrings."""
    parts = [INTRODUCTION]
    for name in NAMES:
        words = ast.get_docstring(ast.parse((GALLERY / f"{name}.py").read_text(encoding="utf-8")))
        title, _, text = (words or "").partition(".\n\n")
        script, picture = f"[{name}.py](gallery/{name}.py)", f"![{title}](gallery/{name}.png)"
        parts.append(f"## {title}\n\n{text}\nThe script is {script}.\n\n{picture}\n")
    return "\n".join(parts)


def draw(name: str) -> None:
    import matplotlib.pyplot as plt

    plt.switch_backend("agg")
    warnings.filterwarnings("ignore", "FigureCanvasAgg is non-interactive")
    runpy.run_path(str(GALLERY / f"{name}.py"))
    plt.savefig(GALLERY / f"{name}.png", dpi=100)
    plt.close()


if __name__ == "__main__":
    for name in sys.argv[1:] or NAMES:
        draw(name)
    (GALLERY.parent / "gallery.md").write_text(page(), encoding="utf-8")
