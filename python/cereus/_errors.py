"""Exceptions and warnings."""

import os
import sys
import warnings
from collections.abc import Iterable
from difflib import get_close_matches
from types import FrameType


class Error(Exception):
    """The base class of Cereus's exceptions. The text of each is what the command would print."""


class InputError(Error, ValueError):
    """Bad parameters, arguments or files. The command exits with status 2 for these."""


class UnknownName(InputError, KeyError):
    """A variable that the run does not have, or output that it did not write."""

    # A KeyError would show its text in quotes.
    __str__ = Exception.__str__


class RunError(Error, RuntimeError):
    """A run has failed, or is used after a failure. The command exits with status 1 for these."""


class CereusWarning(UserWarning):
    """The base class of Cereus's warnings, which is also used for those about files and memory."""


class TrustWarning(CereusWarning):
    """A reason to doubt a run's numbers.

    Examples:
        To stop at the first of them:

        ```python
        warnings.simplefilter("error", cereus.TrustWarning)
        ```
    """


def warn(text: str, category: type[CereusWarning]) -> None:
    """Warns at the user's own line, and each time: Python would pass over a second run's warning on the same line."""
    frame: FrameType = sys._getframe()
    while frame.f_back and frame.f_code.co_filename.startswith(os.path.dirname(__file__) + os.sep):
        frame = frame.f_back
    module = frame.f_globals.get("__name__", "")
    warnings.warn_explicit(text, category, frame.f_code.co_filename, frame.f_lineno, module, registry=None)


def advice(name: str, known: Iterable[str]) -> str:
    """A line with the nearest of the known names, or else all of them."""
    names = sorted(known)
    nearest = [it for it in names if it.lower().startswith(name.lower() + ".")] or get_close_matches(name, names, 1)
    if nearest:
        return f"\nhelp: did you mean {' or '.join(f'`{it}`' for it in nearest)}?"
    return f"\nhelp: the choices are {', '.join(names)}" if names else ""
