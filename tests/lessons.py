"""Where the lessons are, and how to read, make or run a notebook."""

import runpy
from pathlib import Path

import nbformat

ROOT = Path(__file__).resolve().parent.parent
NOTEBOOKS = ROOT / "notebooks"
LESSONS = sorted(NOTEBOOKS.glob("[0-9]*.ipynb"))
REFRESH = ROOT / "tools" / "refresh.py"

execute = runpy.run_path(str(REFRESH))["execute"]


def read(path):
    return nbformat.read(path, as_version=4)


def notebook_of(*sources):
    kernel = {"name": "python3", "display_name": "Python 3", "language": "python"}
    cells = [nbformat.v4.new_code_cell(source) for source in sources]
    return nbformat.v4.new_notebook(cells=cells, metadata={"kernelspec": kernel})
