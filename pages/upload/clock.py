"""Who and when: the ids, and the clock of a long table or a wide one."""

import pandas as pd
import streamlit as st

from pages.shared.widgets import literal
from pages.upload.form import Form
from tbwiv_core.data.reading import dates
from tbwiv_core.data.roles import wide
from tbwiv_core.data.study.answers import ANSWER_LABELS, needs_calendar

_SHAPES = ("One row a visit", "One column a visit")


def ask_clock(form: Form) -> None:
    """Draw the step that asks for the subjects' ids, the visits' times and any delayed entry."""
    left, right = st.columns(2)
    with left:
        form.ask_column("id", "Subject id", form.visits)
        if form.has_subjects:
            form.answers["subject_id"] = form.answers.get("subject_id") or form.answers["id"]
            form.ask_column("subject_id", "Id in the subjects table", form.outcomes)
        is_wide = form.either("shape", "The visits have", _SHAPES, bool(form.answers.get("wide")))
        if is_wide:
            _ask_visit_columns(form)
        else:
            form.answers.pop("wide", None)
            form.ask_column("time", "Visit time", form.visits, "A number, a date, or like 37:12.")
    with right:
        if is_wide:
            _ask_visit_times(form)
        if needs_calendar(form.answers, form.draft.tables):
            _ask_calendar(form)
        is_delayed = form.answers.get("entry") or form.answers.get("first_visit_entry")
        with st.expander("Delayed entry, and time zero", expanded=bool(is_delayed)):
            _ask_entry(form)
        _offer_to_undo_layout(form)


def _offer_to_undo_layout(form: Form) -> None:
    """Draw a ticked box for each change of layout that was accepted, to take it back.

    The changes themselves are offered only when the data suggest them.
    """
    if site := form.answers.get("id_within"):
        label = f"Ids are unique only within {literal(site)}"
        st.checkbox(label, True, on_change=form.change, args=({"id_within": None},))
    for role, label in (
        ("fill_ids", "Fill blank ids from the row above"),
        ("skip_hidden", "Leave out hidden rows"),
    ):
        if form.answers.get(role):
            st.checkbox(label, True, on_change=form.change, args=({role: False},))


def _ask_visit_columns(form: Form) -> None:
    """Ask which columns of a wide table hold the marker, and guess a time for each new one."""
    saved = form.answers.get("wide") or {}
    headers = st.multiselect(
        "Columns with the marker",
        form.visits.columns,
        list(saved) or wide.likely_visit_columns(form.visits),
        key=f"{form.key}-wide",
    )
    if headers and not saved:
        form.answers.update(time="time", marker=wide.marker_name(headers))
    form.answers["wide"] = {
        name: saved.get(name, time) for name, time in wide.times_in(headers).items()
    }


def _ask_visit_times(form: Form) -> None:
    """Draw an editor for the time of each of a wide table's visit columns."""
    headers = list(form.answers["wide"])
    times = pd.Series(form.answers["wide"].values(), dtype=float)
    st.caption("The times are read from the headers. Check them, and click one to change it.")
    edited = st.data_editor(
        pd.DataFrame({"Column": headers, "Time": times}),
        hide_index=True,
        height=min(250, 38 + 35 * len(headers)),
        disabled=["Column"],
        key=f"{form.key}-times-{headers}",
    )["Time"]
    form.answers["wide"] = {
        name: None if pd.isna(time) else time for name, time in zip(headers, edited, strict=True)
    }


def _ask_calendar(form: Form) -> None:
    """Ask how dates become times: from which date, in which unit, and day or month first."""
    names = dict.fromkeys(form.outcomes.columns + form.visits.columns)
    starts = {name: name for name in names if dates.holds_dates(form.table_with(name), name)}
    form.ask_choice(
        "start",
        "Count time from",
        {None: "Each subject's first visit"} | starts,
        "Such as enrolment. For an age scale, the date of birth, with an entry date.",
    )
    time = form.answers.get("time")
    is_dated = time in form.visits.columns and dates.holds_dates(form.visits, time)
    units: dict[str | None, str] = {None: "Years, as usual"} if is_dated else {}
    units.update(ANSWER_LABELS["date_unit"].items())
    form.ask_choice("date_unit", "Time unit", units, "Times that are numbers must be in it too.")
    orders = ANSWER_LABELS["date_order"]
    form.ask_choice("date_order", "In a date like 03/04/2020", {None: "As the dates show"} | orders)


def _ask_entry(form: Form) -> None:
    """Ask for the time at which subjects enter the study, and for the origin of time."""
    # True stands for the first visit, which has no column of its own.
    options = {None: "None", True: "Each subject's first visit"}
    entry = form.pick(
        "entry",
        "Entry time",
        options | {name: name for name in form.outcomes.columns},
        form.answers.get("first_visit_entry") or form.answers.get("entry"),
        "Only for delayed entry, as on an age scale.",
    )
    is_first_visit = entry is True
    form.answers.update(first_visit_entry=is_first_visit, entry=None if is_first_visit else entry)
    form.ask_number(
        "origin",
        "Time origin",
        placeholder="The earliest entry or visit" if entry else "0",
        help="Time zero: where risk and cumulative curvature start.",
    )
