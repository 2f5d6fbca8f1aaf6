"""Parameters as dictionaries, and the text of a parameter file for them."""

import json
import os
from collections.abc import Mapping
from numbers import Integral, Rational, Real
from typing import Any

import numpy as np

from . import _native
from ._arrays import has_unit
from ._errors import InputError, UnknownName, advice

Path = str | os.PathLike[str]
# The reader of parameter files refuses less than this, with a better message.
_DEEPEST = 64


def examples() -> dict[str, str]:
    """Lists the built-in examples.

    Returns:
        The name of each example, with a line on what it shows.
    """
    return {name: text.partition("\n")[0].lstrip("# ") for name, text in _native.examples()}


def example(name: str) -> dict[str, Any]:
    """Gives the parameters of a built-in example.

    Args:
        name: One of the names that `examples` lists.

    Returns:
        A new dictionary with the content of the parameter file, to change and give to `Run`.

    Raises:
        UnknownName: If there is no such example.

    Examples:
        ```python
        parameters = cereus.example("ltb_quick")
        parameters["thorns"]["grid"]["cells"] = 32
        run = cereus.Run(parameters)
        ```
    """
    texts = dict(_native.examples())
    if name not in texts:
        raise UnknownName(f"unknown example `{name}`{advice(str(name), texts)}")
    return from_json(_native.parameters_of_text(texts[name]))


def read_parameters(path: Path) -> dict[str, Any]:
    """Reads a parameter file. Its values are checked only when a `Run` is made.

    Args:
        path: The parameter file.

    Returns:
        A dictionary with the file's content, to change and give to `Run`. The `file` of any thorn is made absolute,
        so that it names the same file from any directory.

    Raises:
        InputError: If the file cannot be read, or is not a list of thorns in YAML.
    """
    parameters = from_json(_native.parameters_of_file(path))
    for own in parameters["thorns"].values():
        if isinstance(own, dict) and isinstance(own.get("file"), str):
            own["file"] = os.path.join(os.path.dirname(os.path.abspath(path)), own["file"])
    return parameters


def from_json(thorns: str) -> dict[str, Any]:
    """Parameters from the library's JSON. A thorn with nothing given gets an empty dictionary, ready for more."""
    return {"thorns": {name: {} if own is None else own for name, own in json.loads(thorns).items()}}


def flow(value: object, place: str, depth: int = 0) -> str:
    """A value as one line of YAML. `place` names it in an error."""
    if depth > _DEEPEST:
        raise InputError(f"{place[:80]}…: the parameters are nested too deeply, or contain themselves")
    if value is None or isinstance(value, str | bool):
        return json.dumps(value, ensure_ascii=False)
    if isinstance(value, np.bool_):
        return flow(bool(value), place)
    if isinstance(value, Integral):
        return str(int(value))
    if isinstance(value, Rational | Real):
        if not np.isfinite(float(value)):
            raise InputError(f"{place}: expected a finite number, found {value}")
        return repr(float(value))
    if isinstance(value, os.PathLike):
        return flow(os.fsdecode(value), place)
    if isinstance(value, Mapping):
        pairs = (f"{_key(key, place)}: {flow(item, f'{place}.{key}', depth + 1)}" for key, item in value.items())
        return "{" + ", ".join(pairs) + "}"
    if isinstance(value, list | tuple | range):
        return "[" + ", ".join(flow(item, f"{place}[{n}]", depth + 1) for n, item in enumerate(value)) + "]"
    if has_unit(value):
        raise InputError(f"{place}: expected plain numbers without a unit, found {type(value).__name__}")
    # A subclass of ndarray would lose whatever it adds.
    if type(value) is np.ndarray or hasattr(value, "dims") and hasattr(value, "__array__"):
        return flow(np.asarray(value).tolist(), place, depth + 1)
    raise InputError(f"{place}: expected a number, text, a list or a dictionary, found {type(value).__name__}")


def _key(key: object, place: str) -> str:
    if not isinstance(key, str):
        raise InputError(f"{place}: the key {key!r} is not text")
    return key if key.isascii() and key.isidentifier() and key.lower() != "null" else flow(key, place)


def to_text(parameters: Mapping[str, Any]) -> str:
    """A parameter file with a line for each thorn, which is what an error then quotes."""
    lines = []
    for top, thorns in parameters.items():
        if isinstance(thorns, Mapping) and thorns:
            lines.append(f"{_key(top, 'parameters')}:")
            lines.extend(f"  {_key(name, top)}: {flow(own, name)}" for name, own in thorns.items())
        else:
            lines.append(f"{_key(top, 'parameters')}: {flow(thorns, top)}")
    return "\n".join(lines) + "\n"
