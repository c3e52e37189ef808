import os
from pathlib import Path

import pytest

# Test processes run side by side, and threads that spin while they wait would starve them.
os.environ.setdefault("OMP_WAIT_POLICY", "passive")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

ROOT = Path(__file__).resolve().parents[1]


class _Gathered(type(Path())):
    """A folder of test data that may be incomplete: see docs/test-data.md."""

    def __truediv__(self, name):
        path = Path(self, name)
        if not path.exists():
            pytest.skip(f"the real test data lacks {path.name}")
        return _Gathered(path) if path.is_dir() else path


@pytest.fixture(scope="session")
def data():
    """The folder of real magnetograms and of SWMF's results.

    A missing file is an error, unless $TDGEN_TEST_DATA_PARTIAL is set: it then skips its test.
    """
    folder = Path(os.environ.get("TDGEN_TEST_DATA", ROOT.parent / "shared" / "data"))
    if not folder.is_dir():
        pytest.skip("the real test data is absent: set TDGEN_TEST_DATA to its folder")
    return (_Gathered if os.environ.get("TDGEN_TEST_DATA_PARTIAL") else Path)(folder.resolve())


@pytest.fixture(scope="session", autouse=True)
def _stay_on_this_machine(tmp_path_factory):
    """Keep every test away from the user's cache and from the real archives and services."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("TDGEN_CACHE", str(tmp_path_factory.mktemp("cache")))
        patch.setenv("TDGEN_ARCHIVE", str(tmp_path_factory.mktemp("empty_archive")))
        patch.setenv("TDGEN_IMAGE_ARCHIVE", str(tmp_path_factory.mktemp("no_images")))
        patch.setenv("TDGEN_LOOKUP", str(tmp_path_factory.mktemp("no_replies")))
        yield


@pytest.fixture(scope="session")
def sun(tmp_path_factory):
    """The synthetic Sun as a FITS file."""
    from tdgen_pipeline._maps.synthetic import write_synthetic_sun

    return write_synthetic_sun(tmp_path_factory.mktemp("sun") / "sun.fits")
