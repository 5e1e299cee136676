"""Widgets for a study's settings. Those are saved with it, so every tab shows the same."""

from collections.abc import Callable
from dataclasses import replace
from functools import reduce
from typing import Any

import streamlit as st

from pages.shared import state
from pages.shared.widgets import literal
from tbwiv_core.common.errors import InputError
from tbwiv_core.model.settings import StudySettings
from tbwiv_core.workspace.settings import load_settings, save_settings
from tbwiv_core.workspace.studies import Study


def study_settings() -> StudySettings:
    """Return the saved settings of this tab's study."""
    return load_settings(state.need_question().study)


def setting(
    widget: Callable[..., Any], label: str, path: str, *, usual: object = None, **options: Any
) -> None:
    """Draw a widget for the setting at a dotted ``path``, such as ``priors.lkj``.

    A change is saved at once. If it is refused, the widget goes back to what is saved, and the
    reason follows it. While the setting is None, the widget shows ``usual``.
    """
    study = state.need_question().study
    key = f"setting-{path}"
    saved = reduce(getattr, path.split("."), load_settings(study))
    # Set at every draw. A browser that is still loading the widget would miss a value that was
    # sent only once, and its blank would then be saved as if the user had chosen it.
    st.session_state[key] = usual if saved is None else saved
    widget(label, key=key, on_change=_save, args=(study, path, key), **options)
    if refusal := st.session_state.pop(f"{key}-refusal", None):
        st.error(literal(refusal))


def reset_settings() -> None:
    """Go back to the defaults, but keep what was chosen for the FPCA and the window."""
    study = state.need_question().study
    saved = load_settings(study)
    save_settings(study, StudySettings(fpca=saved.fpca, window=saved.window))


def _save(study: Study, path: str, key: str) -> None:
    """Save the value of the widget with this key, or keep the refusal for ``setting`` to show."""
    try:
        save_settings(study, _with_field(load_settings(study), path, st.session_state[key]))
    except InputError as error:
        st.session_state[f"{key}-refusal"] = str(error)


def _with_field(record: Any, path: str, value: object) -> Any:
    """Return a copy of a dataclass in which the field at this dotted path has a new value."""
    name, _, rest = path.partition(".")
    if rest:
        value = _with_field(getattr(record, name), rest, value)
    return replace(record, **{name: value})
