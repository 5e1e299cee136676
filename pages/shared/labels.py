"""The form in which the user gives the columns and the event their labels and units."""

import streamlit as st

from pages.shared.widgets import errors_in_place, literal
from tbwiv_core.data.roles.labels import labellable_columns, split_unit, with_unit
from tbwiv_core.workspace.datasets import Dataset

_EXAMPLES = {  # of a name and a unit, by role
    "marker": ("creatinine", "µmol/L"),
    "time": ("time since entry", "years"),
    "event": ("death", ""),
}


def edit_labels(dataset: Dataset) -> None:
    """Draw a popover that edits this data set's labels, and save them when it is submitted."""
    with st.popover("Labels and units"), st.form(f"labels-{dataset.id}", border=False, width=560):
        st.caption("Write each as it would stand within a sentence. Nothing is fitted again.")
        labels = {
            column: _ask_label(dataset, column, role)
            for column, role in labellable_columns(dataset.columns).items()
        }
        if st.form_submit_button("Use these labels", type="primary"):
            with errors_in_place():
                dataset.relabel(labels)
                st.rerun()


def _ask_label(dataset: Dataset, column: str, role: str) -> str:
    """Ask for one column's name and unit, and return them as a label: ``name (unit)``."""
    saved = dataset.labels.get(column, "")
    has_unit = not role.endswith("event")
    name, unit = split_unit(saved) if has_unit else (saved, "")
    examples = _EXAMPLES.get(role, ("", ""))
    hints = [f"such as {example}" if example else "" for example in examples]
    left, right = st.columns([2, 1])
    key = f"label-{dataset.id}-{column}-{saved}"
    name = left.text_input(f"{literal(column)} ({role})", name, key=key, placeholder=hints[0])
    if has_unit:
        unit = right.text_input(
            f"Unit of {literal(column)}", unit, key=f"{key}-unit", placeholder=hints[1]
        )
    name, unit = name.strip(), unit.strip()
    if unit and not name:
        name = column
    return with_unit(name, unit)
