"""Ids that are digests of a request, and which fields of a dataclass are saved and digested."""

import hashlib
import json
from dataclasses import field, fields, is_dataclass
from typing import Any

ID = "[0-9a-f]{12}"  # the pattern of every id
UNSAVED = {"is_unsaved": True}  # ``field(metadata=UNSAVED)`` is not written to disk with the rest


def digest_of(request: object) -> str:
    """Return the id of anything that JSON can hold. An array counts as the list of its values."""
    text = json.dumps(request, sort_keys=True, default=lambda array: array.tolist())
    return hashlib.sha256(text.encode()).hexdigest()[:12]


def added_setting(default: Any) -> Any:
    """Declare a dataclass field that earlier releases lack. At its default it changes no id."""
    return field(default=default, metadata={"added": True})


def settings_of(settings: Any) -> dict[str, Any]:
    """Return a dataclass's fields as they are saved and digested, nested ones as dictionaries.

    A field declared by ``added_setting`` is left out while it has its default.
    """
    values = {}
    for setting in fields(settings):
        value = getattr(settings, setting.name)
        if value != setting.default or "added" not in setting.metadata:
            values[setting.name] = settings_of(value) if is_dataclass(value) else value
    return values
