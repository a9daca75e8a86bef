"""The package's error and warning classes."""

import os
import sys
import warnings

_PACKAGE = os.path.dirname(__file__) + os.sep


class InputError(ValueError):
    """Input that cannot be used. The message names the cause and the cure."""


class SpfdaWarning(UserWarning):
    """A result that was computed but deserves doubt."""


def warn(message: str) -> None:
    """Issue a :class:`SpfdaWarning` that points at the caller's own line."""
    level, frame = 1, sys._getframe()
    while frame.f_back is not None and frame.f_code.co_filename.startswith(_PACKAGE):
        level, frame = level + 1, frame.f_back
    warnings.warn(message, SpfdaWarning, stacklevel=level)
