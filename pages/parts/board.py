"""The Fit page's live answer: the associations and the LOOIC, filling in as fits finish."""

from itertools import islice

import streamlit as st

from pages.shared import state
from pages.shared.running import show_sampling_on
from pages.shared.widgets import chart, literal, show_table, wide_columns
from tbwiv_core.figures import estimates
from tbwiv_core.fits.comparison import distinct_labels, unsuperseded
from tbwiv_core.wording.glossary import spelt_out
from tbwiv_core.wording.tables import looic_table
from tbwiv_core.workspace.datasets import Dataset


def show_board(dataset: Dataset) -> None:
    if not (fits := unsuperseded(state.finished_fits(dataset))):
        return
    left, right = wide_columns(1, 1)
    with left:
        for parameter, title in islice(estimates.shared_associations(fits).items(), 1):
            st.markdown(f"**{literal(title)}**")
            chart(estimates.associations(fits, parameter), name=title)
    with right:
        st.markdown("**How well each explains the outcomes** :gray[(lower is better)]")
        show_table(looic_table(fits).drop(columns="SE"))
        st.caption(spelt_out("LOOIC"))
    labels = distinct_labels(fits)
    if doubtful := [labels[fit.id] for fit in fits if fit.convergence.problems or fit.outdated]:
        st.warning(literal(f"Not to be trusted yet: {'; '.join(doubtful)}. Open each to see why."))
        show_sampling_on(dataset, fits)
