"""The Results tab for a study whose truth is known."""

import streamlit as st

from pages.shared.widgets import chart
from tbwiv_core.figures.diagnostics import estimated_against_true
from tbwiv_core.figures.style import sample_rows
from tbwiv_core.fits.fit import Fit
from tbwiv_core.model.hazard.wiv import WIVS
from tbwiv_core.simulation import recovery
from tbwiv_core.simulation.saved_truth import SavedTruth

_SHOWN_SUBJECTS = 500
_HEADINGS = {
    "parameter": "Parameter",
    "true": "True",
    "mean": "Mean",
    "lower": "95% from",
    "upper": "to",
    "covered": "Covered",
}


def show_truth(saved_truth: SavedTruth, fit: Fit) -> None:
    """Draw the Truth tab: the parameters and each subject's variability, against true values."""
    table = recovery.parameters_against_truth(fit, saved_truth)
    st.subheader("Parameters", anchor=False)
    shown = table.rename(columns=_HEADINGS)
    styled = shown.style.format("{:.3g}", subset=shown.columns[1:-1])
    st.dataframe(styled, hide_index=True, height="content")
    if fit.model.has_wiv and "alpha_wiv" not in table.index:
        st.caption(f"α₂ has no true value here: the data come from {WIVS[saved_truth.wiv].label}.")
    if recovery.has_true_wiv(fit):
        subjects = sample_rows(len(fit.cohort.subjects), _SHOWN_SUBJECTS)
        pairs = recovery.wiv_against_truth(fit, saved_truth, subjects)
        chart(
            estimated_against_true(fit, pairs),
            "Estimated against true variability",
            "One dot a subject, halfway through follow-up. Estimates are shrunk towards the "
            f"average: their slope on the truth is {recovery.shrinkage(pairs):.2f}, where the "
            "dotted line has 1. If the model understates how much subjects differ, α₂ grows to "
            "make up.",
        )
