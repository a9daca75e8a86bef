"""The one way up from a result to the layers that draw and store it.

Imports point down, yet results offer ``plot()`` and ``save()``. Those methods
name their implementation here, and it is loaded at the first call, which also
keeps matplotlib out of ``import spfdaelastic``.
"""

from importlib import import_module
from typing import Any, Literal


def call(edge: Literal["plotting", "io"], function: str, /, *args: Any, **options: Any) -> Any:
    """Call ``spfdaelastic.<edge>.<function>``."""
    return getattr(import_module(f"{__package__}.{edge}"), function)(*args, **options)
