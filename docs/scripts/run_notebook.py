"""Run docs/notebook.ipynb, and store its outputs in it. This needs the ``docs`` extra."""

import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import nbformat
from nbclient import NotebookClient


def main() -> None:
    path = Path(__file__).parents[1] / "notebook.ipynb"
    notebook = nbformat.read(path, as_version=4)
    with TemporaryDirectory() as scratch:
        demo = ["demo", "--drive", "1", "--no-plots", "-o", "demo"]
        subprocess.run([sys.executable, "-m", "tdgen_pipeline", *demo], cwd=scratch, check=True)
        NotebookClient(notebook, record_timing=False).execute(cwd=scratch)
    for cell in notebook.cells:
        if cell.cell_type == "code":  # Warnings name the paths of the machine that ran it.
            cell.outputs = [each for each in cell.outputs if each.get("name") != "stderr"]
    nbformat.write(notebook, path)


if __name__ == "__main__":
    main()
