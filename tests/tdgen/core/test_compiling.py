"""A kernel's cache never stops a run, and never serves stale code. Each run is a new process."""

import os
import subprocess
import sys

import pytest

SOURCES = {
    "__init__.py": "",
    "constants.py": "import numpy as np\nSCALE = 2.0\nTABLE = np.array([10.0])\nSHIFT = 100.0\n",
    "helpers.py": """
from numba.extending import intrinsic
from tdgen._core.compiling import kernel
from . import constants

@kernel()
def shifted(x):
    return x + constants.SHIFT

@intrinsic
def combined(typing, a, b):
    return a(a, b), lambda context, builder, signature, values: builder.fadd(*values)
""",
    "kernels.py": """
from tdgen._core.compiling import kernel
from .constants import SCALE, TABLE
from .helpers import combined, shifted

@kernel()
def total(x):
    return combined(shifted(SCALE * x), TABLE[0])
""",
}
RUN = "from toy.kernels import total; print(total(1.0), len(total.stats.cache_hits))"
# numba's index fits in so many bytes, and machine code does not.
QUOTA = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (3000, 3000)); "
COMPILED, LOADED = 0, 1


class Toy:
    """A package whose kernel takes constants, a kernel and an intrinsic from other files."""

    def __init__(self, folder):
        self.folder, self.cache = folder, folder / "cache"
        (folder / "toy").mkdir()
        for name, text in SOURCES.items():
            (folder / "toy" / name).write_text(text)

    def run(self, first=""):
        """Return the kernel's result, and whether it was loaded."""
        places = dict.fromkeys(["NUMBA_CACHE_DIR", "XDG_CACHE_HOME", "HOME"], str(self.cache))
        done = subprocess.run(
            [sys.executable, "-B", "-c", first + RUN],
            cwd=self.folder,
            env=os.environ | places,
            capture_output=True,
            text=True,
        )
        assert (done.returncode, done.stderr) == (0, "")
        return tuple(map(float, done.stdout.split()))

    def edit(self, name, old, new):
        path = self.folder / "toy" / name
        path.write_text(path.read_text().replace(old, new))


@pytest.fixture
def toy(tmp_path):
    return Toy(tmp_path)


def test_a_change_to_any_file_that_a_kernel_draws_on_is_seen(toy):
    assert toy.run() == (112, COMPILED)
    toy.edit("constants.py", "100.0", "200.0")
    assert toy.run() == (212, COMPILED)
    toy.edit("helpers.py", "fadd", "fsub")
    assert toy.run() == (192, COMPILED)
    assert toy.run() == (192, LOADED)


def test_a_constant_counts_by_its_value_wherever_that_comes_from(toy):
    assert toy.run("import toy.constants as c; c.SCALE = 3.0; ") == (113, COMPILED)
    assert toy.run("import toy.constants as c; c.TABLE[0] = 20; ") == (122, COMPILED)
    assert toy.run() == (112, COMPILED)


def test_a_damaged_cache_is_mended(toy):
    def blanked(content):
        """Zero a block of the machine code, which leaves a pickle that still loads."""
        start = content.index(b"\x7fELF") if b"\x7fELF" in content else len(content) // 4
        return content[:start] + bytes(512) + content[start + 512 :]

    toy.run()
    for ending, damage in [("nbi", lambda c: b""), ("nbc", lambda c: c[:999]), ("nbc", blanked)]:
        for path in toy.cache.rglob(f"*.{ending}"):
            path.write_bytes(damage(path.read_bytes()))
        assert toy.run() == (112, COMPILED)
    assert toy.run() == (112, LOADED)


def test_a_full_disk_stops_no_run_and_leaves_no_stale_code(toy):
    pytest.importorskip("resource")
    toy.run()
    toy.edit("kernels.py", "SCALE * x", "SCALE * x * 4")
    assert toy.run(QUOTA) == (118, COMPILED)
    assert toy.run() == (118, COMPILED)


def test_a_kernel_runs_where_no_folder_can_be_written(toy):
    # A file in the place of each folder stops even the superuser.
    toy.cache.touch()
    (toy.folder / "toy" / "__pycache__").touch()
    assert toy.run() == (112, COMPILED)


LATER_NUMBAS = {
    "no such attribute": "c.FunctionCache.__init__ = lambda self, function: None",
    "files that work otherwise": "c.IndexDataCacheFile.load = c.IndexDataCacheFile.save = len",
    "other methods of them": "c.Cache.load_overload = lambda self, *_: self._cache_file.fetch()",
    "no such module": "import sys; sys.modules[c.__name__] = None",
}


@pytest.mark.parametrize("change", LATER_NUMBAS.values(), ids=LATER_NUMBAS)
def test_a_numba_whose_internals_differ_costs_only_the_cache(toy, change):
    toy.run()
    toy.edit("constants.py", "100.0", "200.0")
    # A first compilation lets numba's own modules take what they need before it is changed.
    first = "import numba.core.caching as c, numba; numba.njit(lambda: 0)()"
    assert toy.run(f"{first}\n{change}\n") == (212, COMPILED)
