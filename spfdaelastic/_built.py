"""Imported first, so that an unbuilt checkout says what to run before anything else fails."""

from importlib.machinery import PathFinder
from pathlib import Path

if PathFinder.find_spec("_core", [str(Path(__file__).with_name("elastic"))]) is None:
    raise ImportError(
        "spfdaelastic's compiled core has not been built for this Python. In the checkout, "
        "run `make install` and use .venv/bin/python, or run `pip install -e .`. To use a "
        "copy that is already installed, start Python in another directory."
    )
