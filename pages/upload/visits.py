"""Asking where the readings are: in a long table or a wide one, at times or on dates."""

from collections.abc import Mapping

import pandas as pd
import streamlit as st

from pages.upload.form import Form
from tbwiv_core.data.reading import dates
from tbwiv_core.data.roles import wide
from tbwiv_core.data.roles.columns import BAD_READINGS, DATE_UNITS, split_names
from tbwiv_core.data.roles.readings import has_bad_readings

_SHAPES = ("One row a visit", "One column a visit")


def ask_readings(form: Form) -> None:
    form.column("id", "Subject id", form.visits)
    shape = st.segmented_control(
        "Shape of the table",
        _SHAPES,
        default=_SHAPES[bool(form.start.get("wide"))],
        required=True,
        key=f"{form.key}-shape",
    )
    if shape == _SHAPES[0]:
        form.column("time", "Visit time", form.visits, "A number or a calendar date.")
        form.column("marker", "Marker", form.visits)
    else:
        _ask_wide(form)
    _ask_transform(form)


def _ask_wide(form: Form) -> None:
    saved: Mapping[str, float | None] = form.start.get("wide") or {}
    headers = st.multiselect(
        "Columns with the marker",
        form.visits.columns,
        list(saved) or wide.likely_visit_columns(form.visits),
        key=f"{form.key}-wide",
    )
    read = wide.times_in(headers)
    times = pd.Series([saved.get(name, read[name]) for name in headers], dtype=float)
    st.caption("The times are read from the headers. Check them, and click one to change it.")
    edited = st.data_editor(
        pd.DataFrame({"Column": headers, "Time": times}),
        hide_index=True,
        disabled=["Column"],
        key=f"{form.key}-times-{headers}",
    )["Time"]
    if headers and edited.notna().all():
        names = form.start if saved else {"time": "time", "marker": wide.marker_name(headers)}
        form.roles["wide"] = dict(zip(headers, edited, strict=True))
        form.roles["time"] = names["time"]
        form.roles["marker"] = st.text_input(
            "Name of the marker", names["marker"], key=f"{form.key}-marker-name"
        ).strip()


def _ask_transform(form: Form) -> None:
    roles = form.roles
    roles["log"] = st.checkbox(
        "Take the log of the marker",
        form.start.get("log", False),
        key=f"{form.key}-log",
        help="Usual for a skewed, positive marker such as bilirubin.",
    )
    columns = list(roles.get("wide") or filter(None, [roles.get("marker")]))
    table = form.chosen_visits(*columns)
    if roles["log"] and (form.start.get("log_shift") or has_bad_readings(table, columns, log=True)):
        roles["log_shift"] = st.number_input(
            "Constant to add before the log",
            value=form.start.get("log_shift", 0.0),
            format="%g",
            key=f"{form.key}-shift",
        )
    if form.start.get("bad_readings") or has_bad_readings(table, columns, log=roles["log"]):
        form.choice(
            "bad_readings",
            "Readings that are not numbers, or have no log",
            {None: "Choose what to do"}
            | {name: text.capitalize() for name, text in BAD_READINGS.items()},
            "A limit is a reading such as <0.5 or >100. Other text is left out, and counted. "
            "Readings that are all set to one limit look steadier than they were.",
        )


def ask_calendar(form: Form) -> None:
    """Only if some time is a date."""
    roles = form.roles
    timed = [(form.visits, None if roles.get("wide") else roles.get("time"))]
    ends = split_names(roles["followup"], form.outcomes.columns) if roles["followup"] else []
    timed += [(form.outcomes, name) for name in (*ends, roles["entry"])]
    are_dates = [dates.holds_dates(table, name) for table, name in timed if name]
    if not any(are_dates):
        return
    names = dict.fromkeys(form.outcomes.columns + form.visits.columns)
    starts = {name: name for name in names if dates.holds_dates(form.table_with(name), name)}
    units: dict[str | None, str] = {unit: unit.title() for unit in DATE_UNITS}
    if all(are_dates) and not roles.get("wide"):
        form.start["date_unit"] = form.start.get("date_unit") or "years"
    left, middle, right = st.container(border=True).columns(3)
    with left:
        form.choice(
            "start",
            "Count time from",
            {None: "Each subject's first visit"} | starts,
            "Such as enrolment. For an age scale, the date of birth, with an entry date.",
        )
    with middle:
        form.choice("date_unit", "Time unit", units, "Times that are numbers must be in it too.")
    with right:
        form.choice(
            "date_order",
            "In a date like 03/04/2020",
            {None: "As the dates show"}
            | {name: text.capitalize() for name, text in dates.ORDERS.items()},
        )
