"""How keys and values are stored, and the checks on other arguments.

Every type of value is stored as text, so that the command and other languages read it.
"""

from __future__ import annotations

import json
import operator
import os
import sys
from typing import Any, Callable, Literal, Union

from ._native import Codec

Key = Union[str, bytes, bytearray, memoryview]
KeyType = Union[type[str], type[bytes], Literal["str", "bytes"]]
ValueType = Union[type[bytes], type[str], type[int], Literal["bytes", "str", "int", "json"]]
Path = Union[str, bytes, "os.PathLike[str]", "os.PathLike[bytes]"]


def _refusal(wanted: str, value: object) -> TypeError:
    return TypeError(
        f"a value must be {wanted}, not {type(value).__name__}; "
        "values=bytes, str, int or 'json' chooses the type"
    )


def _from_bytes(value: object) -> bytes:
    if isinstance(value, (bytes, bytearray, memoryview)):
        return bytes(value)
    if isinstance(value, str):
        return value.encode()
    raise _refusal("bytes", value)


def _from_str(value: object) -> bytes:
    if isinstance(value, str):
        return value.encode()
    raise _refusal("str", value)


def _from_int(value: Any) -> bytes:
    try:
        return b"%d" % operator.index(value)
    except TypeError:
        raise _refusal("int", value) from None


_json_text = json.JSONEncoder(ensure_ascii=False, allow_nan=False, separators=(",", ":")).encode


def _from_json(value: object) -> bytes:
    # For a lone surrogate, Python's escape is also JSON's.
    return _json_text(value).encode(errors="backslashreplace")


def _to_json(value: bytes) -> Any:
    return json.loads(value.decode())


_VALUES: dict[str, tuple[Callable[[Any], bytes], Callable[[bytes], Any]]] = {
    "bytes": (_from_bytes, bytes),
    "str": (_from_str, bytes.decode),
    "int": (_from_int, int),
    "json": (_from_json, _to_json),
}
_CODECS = {
    (keys, values): Codec(keys == "str", values, *functions)
    for keys in ("str", "bytes")
    for values, functions in _VALUES.items()
}
_DEFAULT = _CODECS["str", "bytes"]


def codec(keys: KeyType | None, values: ValueType | None, base: Codec = _DEFAULT) -> Codec:
    """Return the codec that differs from `base` in the types that are given."""
    key_name, value_name = names(base)
    if keys is not None:
        key_name = str(getattr(keys, "__name__", keys))
    if values is not None:
        value_name = str(getattr(values, "__name__", values))
    if key_name not in ("str", "bytes"):
        raise ValueError(f"keys must be str or bytes, not {keys!r}")
    if value_name not in _VALUES:
        raise ValueError(f"values must be bytes, str, int or 'json', not {values!r}")
    return _CODECS[key_name, value_name]


def names(of: Codec) -> tuple[str, str]:
    """Return the names of a codec's types of keys and values."""
    return "str" if of.text_keys else "bytes", of.name


def natural(name: str, number: int) -> int:
    """Return a count that the native part can take, or refuse it by name."""
    if operator.index(number) < 0:
        raise ValueError(f"{name} must not be negative")
    return min(operator.index(number), sys.maxsize)


def size(name: str, number: int | None) -> int | None:
    """The same for a count that may be left out."""
    return None if number is None else natural(name, number)


def absolute(path: Path) -> str:
    """Return a path that means the same after a change of directory."""
    name = os.fsdecode(path)
    if "\0" in name:
        raise ValueError("embedded null byte")
    # Not abspath, which takes ".." after a symbolic link to the wrong place.
    return name if os.path.isabs(name) or not name else os.path.join(os.getcwd(), name)
