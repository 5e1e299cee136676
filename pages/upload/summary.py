"""What will be analysed, and what was left out on the way."""

import pandas as pd
import streamlit as st

from pages.shared.downloads import csv_button
from pages.shared.widgets import chart, literal
from tbwiv_core.data.cohort.cohort import Cohort
from tbwiv_core.figures.survival import survival
from tbwiv_core.fits.survival import curves_start, observed_curves


def show_cohort(cohort: Cohort) -> None:
    """Show the cohort's counts and its survival curve, as a check on how the outcome was read."""
    for place, (name, count) in zip(st.columns(3), cohort.counts.items(), strict=True):
        place.metric(name.title(), f"{count:,}")
    st.markdown(f"**{literal(cohort.outcome_in_words)}**")
    figure = survival(cohort, observed_curves(cohort))
    if (start := curves_start(cohort)) is not None:
        st.caption(f"The curve starts at {start:.3g}, since too few were at risk before.")
    chart(
        figure.update_layout(height=250, showlegend=bool(cohort.columns.competing_names)),
        caption="Check that the curve is as you expect. If not, the event may be reversed.",
        name="Outcomes",
    )


def show_reading(cohort: Cohort) -> None:
    """List how the tables were read and what was left out, with the exclusions to download."""
    notices = [notice for notice in cohort.notices if not notice.is_doubt]
    excluded = [
        (notice.fact, case) for notice in notices if notice.is_exclusion for case in notice.cases
    ]
    if not notices:
        st.caption("Nothing was left out.")
        return
    with st.expander("What was left out, and how it was read" if excluded else "How it was read"):
        for notice in sorted(notices, key=lambda notice: not notice.is_exclusion):
            st.markdown(literal(notice))
        if excluded:
            table = pd.DataFrame(excluded, columns=["reason", "case"])
            csv_button("Every exclusion", table, "exclusions.csv")
