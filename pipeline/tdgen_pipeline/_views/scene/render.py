"""Off-screen rendering in a child process, because VTK crashes where it finds no back end."""

import io
import os
import pickle
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

from PIL import Image

from ..._support.process import spare_the_collector

if TYPE_CHECKING:
    from .meshes import Mesh
    from .shot import Shot

NO_BACK_END = (
    "VTK could not render off screen, so the scene is a plainer drawing by matplotlib. For the "
    "full picture, install EGL or OSMesa (on Debian and Ubuntu, libegl1 and libgl1-mesa-dri, or "
    "libosmesa6)."
)
# Rendering larger and shrinking smooths the edges, and needs nothing of the back end.
_OVERSAMPLING = 1.5
# The longer side that is rendered. A larger picture is enlarged, as its lines are smooth already.
_PIXELS = 2000, 6000
_PATIENCE = 180
# The files in the child's folder. VTK puts the blocks in a folder beside their index.
_JOB, _IMAGE, _INDEX, _BLOCKS = "job.pickle", "scene.bmp", "scene.vtm", "scene"


@dataclass
class Renderer:
    """A child process that renders one scene while its parent does other work."""

    process: "subprocess.Popen[bytes]"
    scratch: Path
    meshes: Mapping[str, "Mesh"] = field(default_factory=dict)

    def start(self, meshes: Mapping[str, "Mesh"], shot: "Shot") -> None:
        """Begin to render a scene."""
        self.meshes = meshes
        # A pipe would hold the parent up until the child has loaded VTK.
        (self.scratch / _JOB).write_bytes(pickle.dumps((meshes, shot)))
        with suppress(OSError):  # A child that has died already gives no image.
            assert self.process.stdin
            self.process.stdin.write(b"\n")

    def image(self) -> Image.Image | None:
        """Wait for the picture. There is none if VTK crashed, hung or drew nothing."""
        with suppress(subprocess.TimeoutExpired, OSError):
            self.process.wait(_PATIENCE)
            image = Image.open(io.BytesIO((self.scratch / _IMAGE).read_bytes()))
            return image if len(set(image.convert("L").getextrema())) > 1 else None
        return None

    def save_blocks(self, folder: Path) -> None:
        """Write scene.vtm into a folder: the child's if it has ended well, or else a new one."""
        if self.process.poll() == 0:
            shutil.copytree(self.scratch / _BLOCKS, folder / _BLOCKS, copy_function=shutil.copyfile)
            shutil.copyfile(self.scratch / _INDEX, folder / _INDEX)
        else:
            from .blocks import to_blocks

            to_blocks(self.meshes).save(folder / _INDEX)


_waiting: ContextVar[Renderer | None] = ContextVar("waiting", default=None)


@contextmanager
def renderer_standing_by() -> Iterator[None]:
    """Start the next `renderer` now, so that it loads VTK on an idle core during a run's stages."""
    with renderer() as child:
        token = _waiting.set(child)
        try:
            yield
        finally:
            _waiting.reset(token)


@contextmanager
def renderer() -> Iterator[Renderer]:
    """Start the child now, so that it loads VTK while the scene is still being traced."""
    if child := _waiting.get():
        _waiting.set(None)
        yield child
        return
    quiet = subprocess.DEVNULL
    # It runs in the scratch folder, where a crash leaves no litter, and imports what we import.
    paths = {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))}
    with (
        tempfile.TemporaryDirectory(prefix="tdgen-") as scratch,
        subprocess.Popen(
            [sys.executable, "-m", __name__], env=os.environ | paths,
            stdin=subprocess.PIPE, stdout=quiet, stderr=quiet, bufsize=0, cwd=scratch,
        ) as process,
    ):  # fmt: skip
        try:
            yield Renderer(process, Path(scratch))
        finally:
            process.kill()


def _serve() -> None:
    spare_the_collector()
    import numpy as np
    import pyvista as pv

    from .blocks import add_blocks, to_blocks

    plotter = pv.Plotter(off_screen=True)
    plotter.disable_anti_aliasing()
    if not sys.stdin.readline():  # The parent has gone.
        return
    meshes, shot = pickle.loads(Path(_JOB).read_bytes())
    blocks = to_blocks(meshes)
    blocks.save(_INDEX)
    finer = float(np.clip(_OVERSAMPLING * max(shot.size), *_PIXELS)) / max(shot.size)
    plotter.window_size = [round(finer * side) for side in shot.size]
    add_blocks(plotter, blocks, shot, finer)
    image = Image.fromarray(np.asarray(plotter.screenshot()))
    image.resize(shot.size if finer > 1 else image.size, Image.Resampling.LANCZOS).save(_IMAGE)


if __name__ == "__main__":
    _serve()
