"""The package as users get it: a wheel built from a git URL, read-only, outside the checkout."""

import os
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

import tdgen
import tdgen_pipeline
from runs import record_in

ROOT = Path(__file__).resolve().parents[1]
SHIPPED = ("pyproject.toml", "README.md", "LICENSE", "tdgen", "pipeline", "data", "workflows")


def run(*words, **options):
    result = subprocess.run(list(map(str, words)), capture_output=True, text=True, **options)
    assert result.returncode == 0, result.stderr
    return result.stdout


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """The installed files. Their dependencies are those of this environment."""
    if not shutil.which("git"):
        pytest.skip("git is not installed")
    scratch = tmp_path_factory.mktemp("install")
    source = scratch / "source"
    source.mkdir()
    for name in SHIPPED:
        if (ROOT / name).is_dir():
            shutil.copytree(
                ROOT / name, source / name, ignore=shutil.ignore_patterns("__pycache__")
            )
        else:
            shutil.copy(ROOT / name, source)
    git = ["git", "-C", source, "-c", "user.name=test", "-c", "user.email=test@example.org"]
    for command in (["init"], ["add", "."], ["commit", "--no-gpg-sign", "-m", "Test"]):
        run(*git, *command)
    pip, offline = [sys.executable, "-m", "pip"], ["--no-deps", "--no-index"]
    run(*pip, "wheel", *offline, "--no-build-isolation", "-w", scratch, f"git+{source.as_uri()}")
    run(
        *pip,
        "install",
        *offline,
        "--no-compile",
        "--target",
        scratch / "site",
        *scratch.glob("*.whl"),
    )
    # A file in the place of each cache folder stops even the superuser from writing there.
    for package in list((scratch / "site").rglob("__init__.py")):
        (package.parent / "__pycache__").touch()
    return scratch / "site"


def test_the_demo_runs_and_caches_its_kernels_for_the_user(site, tmp_path):
    env = {key: value for key, value in os.environ.items() if key != "NUMBA_CACHE_DIR"}
    env |= {"PYTHONPATH": str(site), "HOME": str(tmp_path), "XDG_CACHE_HOME": str(tmp_path)}
    where = run(sys.executable, "-c", "import tdgen; print(tdgen.__file__)", env=env, cwd=tmp_path)
    assert Path(where.strip()).is_relative_to(site)

    run(site / "bin/tdgen", "demo", "--drive", 1, "-o", "out", env=env, cwd=tmp_path)
    assert record_in(tmp_path / "out")["verdict"].startswith("Balanced")
    assert (tmp_path / "out/scene.png").read_bytes().startswith(b"\x89PNG")
    assert list(tmp_path.rglob("pfss_kernel*.nbc"))

    catalogue = site / "tdgen_pipeline/data/events.csv"
    run(site / "bin/tdgen", "batch", catalogue, "-o", "plan", "--dry-run", env=env, cwd=tmp_path)


def test_the_help_loads_no_heavy_library():
    words = [sys.executable, "-X", "importtime", "-m", "tdgen_pipeline", "--help"]
    imported = subprocess.run(words, capture_output=True, text=True, check=True).stderr.split()
    assert "click" in imported
    assert {"numpy", "astropy", "numba", "matplotlib"}.isdisjoint(imported)


def test_the_version_is_the_same_everywhere():
    version = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]["version"]
    assert tdgen.__version__ == tdgen_pipeline.__version__ == version
    assert f"version: {version}" in (ROOT / "CITATION.cff").read_text("utf-8").splitlines()
