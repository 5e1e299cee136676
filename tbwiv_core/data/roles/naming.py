"""Names that tell apart the data sets made from one study."""

import re
from collections.abc import Mapping

from tbwiv_core.data.roles.columns import Columns

LONGEST_NAME = 120
_JOINT = " · "


def name_for(base: str, columns: Columns, others: Mapping[str, Columns], longest: int) -> str:
    """Return a name for a new data set that none of the ``others`` has.

    The name is ``base``, the choice of rows, and what differs from the first of the others with
    that base and those rows. It is cut to ``longest`` characters, and numbered if it is taken.
    """
    base = base.split(_JOINT)[0]
    parts = [*columns.where, *columns.subjects_where]
    siblings = [other for name, other in others.items() if name.split(_JOINT)[0] == base]
    alike = [other for other in siblings if _row_conditions(other) == _row_conditions(columns)]
    if alike:
        parts += _differences(columns, alike[0])
    if detail := ", ".join(dict.fromkeys(parts)):
        short_base = _shortened(base, max(longest // 3, longest - len(_JOINT + detail)))
        name = _shortened(short_base + _JOINT + detail, longest - 5)  # with room for a number
    else:
        name = _shortened(base, longest)
    numbered = (f"{name} ({number})" for number in range(2, len(others) + 2))
    return next(candidate for candidate in (name, *numbered) if candidate not in others)


def renamed(name: str, old_base: str, new_base: str) -> str:
    """Return a data set's name under its study's new one. A name of the user's own stays."""
    base, joint, detail = name.partition(_JOINT)
    stem = re.sub(r"…?( \(\d+\))?$", "", base, count=1)
    is_the_studys = old_base in (base, stem) or ("…" in base and old_base.startswith(stem))
    return _shortened(new_base + joint + detail, LONGEST_NAME) if is_the_studys else name


def _row_conditions(columns: Columns) -> tuple[tuple[str, ...], ...]:
    return columns.where, columns.subjects_where


def _differences(new: Columns, old: Columns) -> list[str]:
    """Return a phrase, such as ``with age``, for each way in which ``new`` differs from ``old``."""
    parts = [new.marker_label] if new.marker_label != old.marker_label else []
    parts += [f"with {name}" for name in new.predictors if name not in old.predictors]
    parts += [f"without {name}" for name in old.predictors if name not in new.predictors]
    if (new.event_name, new.event_values) != (old.event_name, old.event_values):
        parts.append(f"event {'/'.join(new.event_values) or new.event_name}")
    parts += [
        f"competing event {status}"
        for status in new.competing_names
        if status not in old.competing_names
    ]
    if new.exposure_until not in (None, old.exposure_until):
        parts.append(f"exposure until {new.exposure_until:g}")
    parts += [f"trend by {name}" for name in new.trend_by if name not in old.trend_by]
    if new.first_event and not old.first_event:
        parts.append("first event")
    if new.strata not in (None, old.strata):
        parts.append(f"strata {new.strata}")
    parts += [f"{code} missing" for code in new.missing if code not in old.missing]
    if new.drop_repeats and not old.drop_repeats:
        parts.append("no repeats")
    return parts


def _shortened(text: str, longest: int) -> str:
    return text if len(text) <= longest else f"{text[: longest - 1]}…"
