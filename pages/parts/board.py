"""The Fit page's live answer: the LOOIC and the associations, filling in as fits end."""

from itertools import islice

import streamlit as st

from pages.parts.looic import show_looic_table
from pages.shared import state
from pages.shared.widgets import chart, literal, wide_columns
from tbwiv_core.figures import estimates
from tbwiv_core.fits.comparison import unsuperseded
from tbwiv_core.wording.endings import conclusion
from tbwiv_core.workspace.datasets import Dataset


def show_board(dataset: Dataset) -> None:
    fits = unsuperseded(state.finished_fits(dataset))
    entries = state.entries_of(dataset, fits)
    left, right = wide_columns(1, 1)
    with left:
        show_looic_table(dataset, entries)
        if not any(entry.is_pending for entry in entries):
            st.markdown(literal(conclusion(entries)))
    with right:
        for parameter, title in islice(estimates.shared_associations(fits).items(), 1):
            st.markdown(f"**{literal(title)}**")
            chart(estimates.associations(fits, parameter), name=title)
