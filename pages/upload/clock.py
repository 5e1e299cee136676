"""Who and when: the ids, and the clock of a long table or a wide one."""

import pandas as pd
import streamlit as st

from pages.shared.widgets import literal
from pages.upload.form import Form
from tbwiv_core.data.reading import dates
from tbwiv_core.data.roles import wide
from tbwiv_core.data.study.answers import WAYS, needs_calendar

_SHAPES = ("One row a visit", "One column a visit")


def ask_clock(form: Form) -> None:
    left, right = st.columns(2)
    with left:
        form.column("id", "Subject id", form.visits)
        if form.has_subjects:
            form.roles["subject_id"] = form.roles.get("subject_id") or form.roles["id"]
            form.column("subject_id", "Id in the subjects table", form.outcomes)
        is_wide = form.either("shape", "The visits have", _SHAPES, bool(form.roles.get("wide")))
        if is_wide:
            _ask_visit_columns(form)
        else:
            form.roles.pop("wide", None)
            form.column("time", "Visit time", form.visits, "A number, a date, or like 37:12.")
    with right:
        if is_wide:
            _ask_visit_times(form)
        if needs_calendar(form.roles, form.draft.tables):
            _ask_calendar(form)
        is_delayed = form.roles.get("entry") or form.roles.get("first_visit_entry")
        with st.expander("Delayed entry, and time zero", expanded=bool(is_delayed)):
            _ask_entry(form)
        _offer_to_undo_layout(form)


def _offer_to_undo_layout(form: Form) -> None:
    """These are offered only when the data suggest them. Once taken, they can be taken back."""
    if site := form.roles.get("id_within"):
        label = f"Ids are unique only within {literal(site)}"
        st.checkbox(label, True, on_change=form.change, args=({"id_within": None},))
    for role, label in (
        ("fill_ids", "Fill blank ids from the row above"),
        ("skip_hidden", "Leave out hidden rows"),
    ):
        if form.roles.get(role):
            st.checkbox(label, True, on_change=form.change, args=({role: False},))


def _ask_visit_columns(form: Form) -> None:
    saved = form.roles.get("wide") or {}
    headers = st.multiselect(
        "Columns with the marker",
        form.visits.columns,
        list(saved) or wide.likely_visit_columns(form.visits),
        key=f"{form.key}-wide",
    )
    if headers and not saved:
        form.roles.update(time="time", marker=wide.marker_name(headers))
    form.roles["wide"] = {
        name: saved.get(name, time) for name, time in wide.times_in(headers).items()
    }


def _ask_visit_times(form: Form) -> None:
    headers, times = list(form.roles["wide"]), pd.Series(form.roles["wide"].values(), dtype=float)
    st.caption("The times are read from the headers. Check them, and click one to change it.")
    edited = st.data_editor(
        pd.DataFrame({"Column": headers, "Time": times}),
        hide_index=True,
        height=min(250, 38 + 35 * len(headers)),
        disabled=["Column"],
        key=f"{form.key}-times-{headers}",
    )["Time"]
    form.roles["wide"] = {
        name: None if pd.isna(time) else time for name, time in zip(headers, edited, strict=True)
    }


def _ask_calendar(form: Form) -> None:
    names = dict.fromkeys(form.outcomes.columns + form.visits.columns)
    starts = {name: name for name in names if dates.holds_dates(form.table_with(name), name)}
    form.choice(
        "start",
        "Count time from",
        {None: "Each subject's first visit"} | starts,
        "Such as enrolment. For an age scale, the date of birth, with an entry date.",
    )
    time = form.roles.get("time")
    is_dated = time in form.visits.columns and dates.holds_dates(form.visits, time)
    units: dict[str | None, str] = {None: "Years, as usual"} if is_dated else {}
    units.update(WAYS["date_unit"].items())
    form.choice("date_unit", "Time unit", units, "Times that are numbers must be in it too.")
    orders = WAYS["date_order"]
    form.choice("date_order", "In a date like 03/04/2020", {None: "As the dates show"} | orders)


def _ask_entry(form: Form) -> None:
    entry = form.pick(
        "entry",
        "Entry time",
        {None: "None", True: "Each subject's first visit"} | {n: n for n in form.outcomes.columns},
        form.roles.get("first_visit_entry") or form.roles.get("entry"),
        "Only for delayed entry, as on an age scale.",
    )
    form.roles.update(first_visit_entry=entry is True, entry=None if entry is True else entry)
    form.number(
        "origin",
        "Time origin",
        placeholder="The earliest entry or visit" if entry else "0",
        help="Time zero: where risk and cumulative curvature start.",
    )
