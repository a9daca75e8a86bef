"""The shape of the package: its layers, what importing it costs, and its front page."""

import ast
import importlib
import re
import shutil
import subprocess
import sys
from importlib.util import resolve_name
from pathlib import Path

import pytest

import spfdaelastic as sp

ROOT = Path(__file__).parent.parent
LAYERS = [
    ["fda"],
    ["elastic"],
    ["spatial"],
    ["variogram"],
    ["kriging", "clustering"],
    ["validation", "simulate"],
    ["mirror"],
    ["plotting", "io", "datasets"],
    ["r_bridge"],
    ["cli"],
]
HEIGHT = {name: height for height, names in enumerate(LAYERS) for name in names}


def imports_of(layer):
    folder = ROOT / ("r_bridge" if layer == "r_bridge" else f"spfdaelastic/{layer}")
    for path in folder.glob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                yield from (alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                base = resolve_name("." * node.level + (node.module or ""), f"spfdaelastic.{layer}")
                yield from (f"{base}.{alias.name}" for alias in node.names)


def python(*arguments, **options):
    return subprocess.run([sys.executable, *arguments], capture_output=True, text=True, **options)


@pytest.mark.parametrize("layer", HEIGHT)
def test_imports_point_down(layer):
    names = [name.split(".") for name in imports_of(layer)]
    used = {parts[1] for parts in names if parts[0] == "spfdaelastic" and len(parts) > 1}
    assert used
    assert [name for name in used if HEIGHT.get(name, -1) > HEIGHT[layer]] == []
    assert layer == "elastic" or not any(parts[1:3] == ["elastic", "_core"] for parts in names)
    assert layer == "r_bridge" or not any(parts[0] == "rpy2" for parts in names)


def test_importing_loads_no_heavy_library():
    loaded = python("-c", "import spfdaelastic, sys; print(*sys.modules)").stdout.split()
    assert "spfdaelastic.kriging" in loaded
    assert not {"matplotlib", "statsmodels", "rpy2", "xarray", "dask", "rdata"} & set(loaded)


@pytest.mark.parametrize("module", ["", *(f".{name}" for name in HEIGHT)])
def test_every_public_name_exists_and_is_documented(module):
    module = importlib.import_module(f"spfdaelastic{module}")
    assert [name for name in module.__all__ if not getattr(module, name).__doc__] == []


def test_a_checkout_with_no_extension_says_what_to_run(tmp_path):
    unbuilt = shutil.ignore_patterns("*.so", "*.pyd", "__pycache__")
    shutil.copytree(Path(sp.__file__).parent, tmp_path / "spfdaelastic", ignore=unbuilt)
    result = python("-S", "-c", "import spfdaelastic", cwd=tmp_path)
    assert "ImportError" in result.stderr and "make install" in result.stderr


@pytest.mark.filterwarnings("error::spfdaelastic.SpfdaWarning")
def test_the_readme_example_runs():
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    scope = {}
    exec(re.search(r"```python\n(.*?)```", readme, re.DOTALL)[1], scope)
    assert (scope["lower"] < scope["prediction"].values).all()
