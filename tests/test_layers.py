"""Theory and simulation share no code but the description of a queue, so agreement is evidence."""

import ast
import subprocess
import sys
from pathlib import Path

import pytest

import qtools

PACKAGE = Path(qtools.__file__).parent
SHARED = {"distributions", "system", "validation"}


def parts_imported(file):
    for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
        names = []
        if isinstance(node, ast.Import):
            names = [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{file} has a relative import"
            names = [f"{node.module}.{alias.name}" for alias in node.names]
        yield from (f"{name}.".split(".")[1] for name in names if name.startswith("qtools"))


@pytest.mark.parametrize("layer", ["theory", "paths", *sorted(SHARED)])
def test_a_layer_imports_only_itself_and_the_shared_description(layer):
    files = [*PACKAGE.glob(f"{layer}.py"), *PACKAGE.glob(f"{layer}/**/*.py")]
    assert files
    assert {part for file in files for part in parts_imported(file)} <= SHARED | {layer}


def test_solving_and_simulating_load_no_heavy_library():
    program = (
        "import sys, qtools as qt\n"
        "cafe = qt.MM1(arrival_rate=1, service_rate=2)\n"
        "cafe.W, qt.simulate(cafe, customers=1000, seed=1).W\n"
        "print(sorted({'matplotlib', 'ipywidgets', 'pandas', 'numba'} & set(sys.modules)))"
    )
    assert subprocess.check_output([sys.executable, "-c", program], text=True).strip() == "[]"


def test_every_public_name_loads():
    assert all(getattr(qtools, name) is not None for name in qtools.__all__)
