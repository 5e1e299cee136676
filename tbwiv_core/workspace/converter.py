"""The one way in which a dataclass becomes a saved JSON file, and comes back. cattrs does the work.

A file has the number of its format. One from an earlier format first passes through its function
in ``upgrades``. A field that a file lacks takes its default.
"""

from collections.abc import Callable
from dataclasses import MISSING, fields, is_dataclass
from enum import Enum
from functools import lru_cache
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import pandas as pd
from cattrs import Converter
from cattrs.gen import make_dict_structure_fn, make_dict_unstructure_fn, override

from tbwiv_core.basis.natural import NaturalSpline
from tbwiv_core.common.arrays import Floats, Ints
from tbwiv_core.common.codes import SEVERITIES, Code
from tbwiv_core.common.notices import Remedy
from tbwiv_core.common.unsaved import UNSAVED
from tbwiv_core.workspace.files import read_json, write_json
from tbwiv_core.workspace.formats import FORMAT_VERSION

Record = TypeVar("Record")
Upgrade = Callable[[dict[str, Any]], dict[str, Any]]

_FORMAT = "format"
_MOST_REMEMBERED = 8192  # files


def to_saved(value: object) -> Any:
    """Return the value as JSON can hold it."""
    return _CONVERTER.unstructure(value)


def from_saved(saved: dict[str, Any], kind: type[Record], **unsaved: object) -> Record:
    """Rebuild a value. ``unsaved`` gives the fields that are not saved and have no default."""
    return _CONVERTER.structure(saved | unsaved, kind)


def as_document(record: object) -> dict[str, Any]:
    """Return what a file of this record holds."""
    return {_FORMAT: FORMAT_VERSION, **to_saved(record)}


def from_document(
    saved: dict[str, Any], kind: type[Record], upgrade: Upgrade | None = None, **unsaved: object
) -> Record:
    if upgrade and is_from_earlier_format(saved):
        saved = upgrade(saved)
    return from_saved(saved, kind, **unsaved)


def is_from_earlier_format(saved: dict[str, Any]) -> bool:
    return bool(saved.get(_FORMAT, 0) < FORMAT_VERSION)


def write_record(path: Path, record: object, *, durable: bool = True) -> None:
    write_json(path, as_document(record), durable=durable)


def read_record(
    path: Path, kind: type[Record], upgrade: Upgrade | None = None, **unsaved: object
) -> Record:
    return from_document(read_json(path), kind, upgrade, **unsaved)


def remembered(path: Path, read: Callable[[Path], Record]) -> Record:
    """Return ``read(path)``, which is called again only once the file has changed.

    Every page lists the whole workspace, and so must not parse all its files each time.
    """
    stat = path.stat()
    return _remembered(path, read, (stat.st_ino, stat.st_size, stat.st_mtime_ns))


def forget_records() -> None:
    """Drop what ``remembered`` holds. It may name the subjects of a study that is now deleted."""
    _remembered.cache_clear()


@lru_cache(_MOST_REMEMBERED)
def _remembered(path: Path, read: Callable[[Path], Any], signature: tuple[int, ...]) -> Any:
    return read(path)


def _writer_for(kind: type, converter: Converter) -> Callable[[Any], dict[str, Any]]:
    omitted: dict[str, Any] = {
        part.name: override(omit=True) for part in fields(kind) if part.metadata == UNSAVED
    }
    return make_dict_unstructure_fn(kind, converter, **omitted)


def _reader_for(kind: type, converter: Converter) -> Callable[[Any, Any], Any]:
    """An unsaved field is taken as its caller gives it, or else keeps its default."""
    overrides: dict[str, Any] = {}
    for part in fields(kind):
        if part.metadata == UNSAVED:
            is_needed = part.default is MISSING and part.default_factory is MISSING
            overrides[part.name] = override(omit=not is_needed, struct_hook=lambda value, _: value)
    return make_dict_structure_fn(kind, converter, **overrides)


def _scalar(value: Any, kind: type) -> object:
    """Ids are digests of these values, so 0 must not come back as 0.0, nor None as False."""
    if issubclass(kind, Enum):  # whose members are also strings
        return kind(value)
    if isinstance(value, list | dict) or (isinstance(value, str) and kind is not str):
        raise TypeError(f"{value!r:.40} is not of type {kind.__name__}")
    return value


def _code_as_text(code: Code) -> str:
    severity = next(name for name, codes in SEVERITIES.items() if isinstance(code, codes))
    return f"{severity}:{code.name.lower()}"


def _code_from_text(text: str, _: object) -> Code:
    severity, name = text.split(":")
    return SEVERITIES[severity][name.upper()]


def _remedy(saved: dict[str, Any], _: object) -> Remedy:
    value = saved["value"]
    return Remedy(saved["label"], saved["option"], tuple(value) if type(value) is list else value)


def _natural_spline(saved: dict[str, Any], _: object) -> NaturalSpline:
    """A list with no rows has lost its number of columns."""
    knots = np.array(saved["knots"], float)
    return NaturalSpline(knots, np.array(saved["weights"], float).reshape(-1, 2 + len(knots)))


def _is_named_tuple(kind: Any) -> bool:
    return isinstance(kind, type) and issubclass(kind, tuple) and hasattr(kind, "_fields")


def _configured() -> Converter:
    converter = Converter(detailed_validation=False)
    converter.register_unstructure_hook_factory(is_dataclass, _writer_for)
    converter.register_structure_hook_factory(is_dataclass, _reader_for)
    converter.register_unstructure_hook_func(_is_named_tuple, lambda value: value._asdict())
    converter.register_structure_hook_func(_is_named_tuple, lambda saved, kind: kind(**saved))
    for scalar in (str, int, float, bool):
        converter.register_structure_hook(scalar, _scalar)
    converter.register_structure_hook_func(
        lambda kind: kind in (Floats, Ints),
        lambda saved, kind: np.array(saved, float if kind == Floats else int),
    )
    converter.register_unstructure_hook(pd.DataFrame, lambda table: table.to_dict("records"))
    converter.register_structure_hook(pd.DataFrame, lambda rows, _: pd.DataFrame(rows))
    converter.register_unstructure_hook(Code, _code_as_text)
    converter.register_structure_hook(Code, _code_from_text)
    converter.register_structure_hook(Remedy, _remedy)
    converter.register_structure_hook(NaturalSpline, _natural_spline)
    converter.register_structure_hook(  # the knots of an R-spline
        str | tuple[float, ...], lambda saved, _: saved if type(saved) is str else tuple(saved)
    )
    return converter


_CONVERTER = _configured()
