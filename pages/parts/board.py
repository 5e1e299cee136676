"""The Fit page's live answer: the associations and the LOOIC, filling in as fits finish."""

import streamlit as st

from pages.shared import state
from pages.shared.widgets import chart, literal
from tbwiv_core.analysis.comparison import distinct_labels, unsuperseded
from tbwiv_core.figures import estimates
from tbwiv_core.wording.glossary import spelt_out
from tbwiv_core.wording.tables import looic_table
from tbwiv_core.workspace.datasets import Dataset


def show_board(dataset: Dataset) -> None:
    if not (fits := unsuperseded(state.finished_fits(dataset))):
        return
    left, right = st.columns(2, gap="medium")
    with left:
        parameter, title = next(iter(estimates.shared_associations(fits).items()))
        st.markdown(f"**{literal(title)}**")
        chart(estimates.associations(fits, parameter), name=title)
    with right:
        st.markdown("**How well each explains the outcomes** :gray[(lower is better)]")
        table = looic_table(fits).drop(columns="SE")
        st.dataframe(table, hide_index=True, height="content")
        st.caption(spelt_out("LOOIC"))
    labels = distinct_labels(fits)
    if doubtful := [labels[fit.id] for fit in fits if fit.convergence.problems or fit.outdated]:
        st.warning(literal(f"Not to be trusted yet: {'; '.join(doubtful)}. Open each to see why."))
