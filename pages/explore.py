"""Look at the study before any model: its readings, its subjects and its noise."""

import streamlit as st

from pages.shared import state
from pages.shared.choices import choose_group
from pages.shared.downloads import csv_button
from pages.shared.frame import open_page
from pages.shared.labels import edit_labels
from pages.shared.widgets import chart, lazy_tabs, literal, next_step, show_table, wide_columns
from tbwiv_core.common.errors import InputError
from tbwiv_core.data.cohort.cohort import Cohort
from tbwiv_core.exploration.groups import groups_by
from tbwiv_core.figures import noise, study
from tbwiv_core.figures.survival import survival_with_numbers
from tbwiv_core.fits.survival import curves_start
from tbwiv_core.model.noise.learned import LearnedModel
from tbwiv_core.model.noise.learning import learn
from tbwiv_core.model.noise.notices import habit_notices
from tbwiv_core.wording.noise import noise_in_words
from tbwiv_core.wording.outcomes import curves_caption
from tbwiv_core.wording.study import BASELINE_NOTE, baseline_table
from tbwiv_core.workspace.tasks.verdict import VerdictTask


@st.cache_resource(hash_funcs=state.BY_ID, max_entries=8, show_spinner="Learning the noise…")
def noise_of(cohort: Cohort) -> LearnedModel:
    return learn(cohort)


def show_overview(cohort: Cohort) -> None:
    """Draw the Overview tab: the subjects' trajectories and their numbers of visits."""
    try:
        fpca = state.components_of(cohort, "face")
    except InputError:  # the FPCA page says why
        fpca = None
    caption = "The mean is that of everyone still observed, so it drifts as people leave."
    if len(cohort.subjects) > study.SHOWN_SUBJECTS:
        caption = f"A random {study.SHOWN_SUBJECTS} subjects. {caption}"
    left, right = st.columns([2, 1], gap="large")
    with left:
        chart(study.trajectories(cohort, fpca), "Trajectories", caption)
    with right:
        chart(
            study.visits_per_subject(cohort),
            "Visits per subject",
            "Curvature is learned mostly from subjects with four or more.",
        )


def show_subjects(cohort: Cohort) -> None:
    """Draw Table 1 beside the survival curves, both split by a column of the user's choice."""
    column = choose_group(cohort)
    groups = groups_by(cohort, column)
    left, right = wide_columns(1, 1)
    with left:
        table = baseline_table(cohort, groups)
        # A final space keeps a group's header apart from the first two, whatever it is called.
        group_headers = [f"{name} " for name in table.columns[2:]]
        show_table(table.set_axis([*table.columns[:2], *group_headers], axis=1))
        st.caption(BASELINE_NOTE)
        csv_button("Table 1 (CSV)", table, "table-1.csv")
    with right:
        chart(
            survival_with_numbers(cohort, groups),
            caption=literal(curves_caption(cohort, column, curves_start(cohort, groups.values()))),
            name=f"Outcomes by {cohort.labels.name(column)}" if column else "Outcomes",
        )


def show_noise(cohort: Cohort) -> None:
    """Draw the Noise tab: how the noise changes with time and level, and how long it lasts."""
    learned = noise_of(cohort)
    st.markdown(f"**{literal(noise_in_words(cohort, learned))}**")
    st.caption(
        "Noise is how far a reading falls from the subject's own trajectory. This is learned from "
        "the readings alone. The verdict allows for it, so that it does not pass for variability."
    )
    for notice in habit_notices(cohort, are_handled=True):
        st.info(literal(notice))
    first, second, third = st.columns(3, gap="medium")
    with first:
        chart(noise.by_time(cohort, learned), "Over time", "For a typical subject.")
    with second:
        chart(noise.by_level(cohort, learned), "By level", "At a typical time.")
    with third:
        chart(noise.by_gap(cohort, learned), "How long it lasts", "From one reading to the next.")


heading = open_page("Explore")
dataset = state.need_dataset()
cohort = state.cohort_of(dataset)
with heading:
    edit_labels(dataset)
    next_step("verdict", "Get the verdict", lambda: VerdictTask.request(dataset), primary=False)
    next_step("fpca", "See the FPCA")
st.markdown(f"**{literal(dataset.name)}**: {cohort.counts_in_words}.")
views = {"Overview": show_overview, "Table 1 and survival": show_subjects, "Noise": show_noise}
lazy_tabs(views, "explore-tab", cohort)
