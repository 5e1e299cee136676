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
from tbwiv_core.common.digests import UNSAVED
from tbwiv_core.common.notices import Remedy
from tbwiv_core.workspace.files import read_json, write_json
from tbwiv_core.workspace.formats import FORMAT_VERSION

Record = TypeVar("Record")
Upgrade = Callable[[dict[str, Any]], dict[str, Any]]

_FORMAT = "format"
_MOST_CACHED = 8192  # files


def to_saved(value: object) -> Any:
    """Return the value as plain dicts, lists and scalars, ready for ``write_json``."""
    return _CONVERTER.unstructure(value)


def from_saved(saved: dict[str, Any], kind: type[Record], **unsaved: object) -> Record:
    """Rebuild a ``kind`` from what ``to_saved`` gave.

    The keywords supply the fields that are not saved and have no default.
    """
    return _CONVERTER.structure(saved | unsaved, kind)


def as_document(record: object) -> dict[str, Any]:
    """Return the content of the record's file: its saved fields and the format number."""
    return {_FORMAT: FORMAT_VERSION, **to_saved(record)}


def from_document(
    saved: dict[str, Any], kind: type[Record], upgrade: Upgrade | None = None, **unsaved: object
) -> Record:
    """Rebuild a ``kind`` from a file's content, after upgrading that if its format is earlier."""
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
    """Read a ``kind`` from a JSON file. The other arguments are as in ``from_document``."""
    return from_document(read_json(path), kind, upgrade, **unsaved)


def read_cached(path: Path, read: Callable[[Path], Record]) -> Record:
    """Return ``read(path)``, which is called again only once the file has changed.

    Every page lists the whole workspace, and so must not parse all its files each time.
    """
    stat = path.stat()
    return _cached_read(path, read, (stat.st_ino, stat.st_size, stat.st_mtime_ns))


def clear_record_cache() -> None:
    """Empty the cache of ``read_cached``, which may name the subjects of a deleted study."""
    _cached_read.cache_clear()


@lru_cache(_MOST_CACHED)
def _cached_read(path: Path, read: Callable[[Path], Any], signature: tuple[int, ...]) -> Any:
    """Return ``read(path)``. The file's ``signature`` serves only as part of the cache's key."""
    return read(path)


def _writer_for(kind: type, converter: Converter) -> Callable[[Any], dict[str, Any]]:
    """Return the cattrs hook that saves a dataclass without its ``UNSAVED`` fields."""
    omitted: dict[str, Any] = {
        field.name: override(omit=True) for field in fields(kind) if field.metadata == UNSAVED
    }
    return make_dict_unstructure_fn(kind, converter, **omitted)


def _reader_for(kind: type, converter: Converter) -> Callable[[Any, Any], Any]:
    """Return the cattrs hook that rebuilds a dataclass.

    An ``UNSAVED`` field keeps its default. If it has none, it is taken as the caller gives it.
    """
    overrides: dict[str, Any] = {}
    for field in fields(kind):
        if field.metadata == UNSAVED:
            is_needed = field.default is MISSING and field.default_factory is MISSING
            overrides[field.name] = override(omit=not is_needed, struct_hook=lambda value, _: value)
    return make_dict_structure_fn(kind, converter, **overrides)


def _scalar_from_saved(value: Any, kind: type) -> object:
    """Check a saved scalar's type, and return it uncast unless it is a member of an enum.

    Ids are digests of these values, so 0 must not come back as 0.0, nor None as False.
    """
    if issubclass(kind, Enum):  # whose members are also strings
        return kind(value)
    if isinstance(value, list | dict) or (isinstance(value, str) and kind is not str):
        raise TypeError(f"{value!r:.40} is not of type {kind.__name__}")
    return value


def _code_as_text(code: Code) -> str:
    """Return a notice's code as it is saved, such as ``exclusion:not_chosen``."""
    severity = next(name for name, codes in SEVERITIES.items() if isinstance(code, codes))
    return f"{severity}:{code.name.lower()}"


def _code_from_text(text: str, _: object) -> Code:
    severity, name = text.split(":")
    return SEVERITIES[severity][name.upper()]


def _remedy_from_saved(saved: dict[str, Any], _: object) -> Remedy:
    value = saved["value"]
    return Remedy(saved["label"], saved["option"], tuple(value) if type(value) is list else value)


def _natural_spline_from_saved(saved: dict[str, Any], _: object) -> NaturalSpline:
    """Rebuild a spline. Its weights are reshaped, since a list of no rows has lost its width."""
    knots = np.array(saved["knots"], float)
    return NaturalSpline(knots, np.array(saved["weights"], float).reshape(-1, 2 + len(knots)))


def _is_named_tuple(kind: Any) -> bool:
    return isinstance(kind, type) and issubclass(kind, tuple) and hasattr(kind, "_fields")


def _make_converter() -> Converter:
    """Return a cattrs converter with hooks for every type that the workspace saves."""
    converter = Converter(detailed_validation=False)
    converter.register_unstructure_hook_factory(is_dataclass, _writer_for)
    converter.register_structure_hook_factory(is_dataclass, _reader_for)
    converter.register_unstructure_hook_func(_is_named_tuple, lambda value: value._asdict())
    converter.register_structure_hook_func(_is_named_tuple, lambda saved, kind: kind(**saved))
    for scalar in (str, int, float, bool):
        converter.register_structure_hook(scalar, _scalar_from_saved)
    converter.register_structure_hook_func(
        lambda kind: kind in (Floats, Ints),
        lambda saved, kind: np.array(saved, float if kind == Floats else int),
    )
    converter.register_unstructure_hook(pd.DataFrame, lambda table: table.to_dict("records"))
    converter.register_structure_hook(pd.DataFrame, lambda rows, _: pd.DataFrame(rows))
    converter.register_unstructure_hook(Code, _code_as_text)
    converter.register_structure_hook(Code, _code_from_text)
    converter.register_structure_hook(Remedy, _remedy_from_saved)
    converter.register_structure_hook(NaturalSpline, _natural_spline_from_saved)
    converter.register_structure_hook(  # the knots of an R-spline
        str | tuple[float, ...], lambda saved, _: saved if type(saved) is str else tuple(saved)
    )
    return converter


_CONVERTER = _make_converter()
