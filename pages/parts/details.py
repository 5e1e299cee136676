"""What a reader asks after the verdict. Each question is folded, and drawn only when opened."""

from collections.abc import Callable
from functools import partial

import pandas as pd
import plotly.graph_objects as go
import streamlit as st

from pages.parts.answers import show_answers
from pages.shared import state
from pages.shared.queue import show_queue
from pages.shared.widgets import chart, errors_in_place, literal, show_table
from tbwiv_core.exploration.groups import baseline_values
from tbwiv_core.figures import verdicts as figures
from tbwiv_core.verdicts import explained
from tbwiv_core.verdicts.details.subgroups import groups_of
from tbwiv_core.verdicts.other_markers import OtherMarkers
from tbwiv_core.verdicts.steps import KINDS
from tbwiv_core.verdicts.verdict import Verdict
from tbwiv_core.workspace.tasks.task import Task
from tbwiv_core.workspace.tasks.verdict import VerdictTask


def show_details(task: VerdictTask, verdict: Verdict) -> None:
    """Draw an expander for each follow-up question, and answer those that are open."""
    questions = {
        "Is it graded?": _show_gradient,
        "How much does it matter?": _show_risks,
        "For whom?": _show_subgroups,
        "Is it another marker?": _show_other_markers,
    }
    for title, show in questions.items():
        expander = st.expander(title, key=f"details-{title}", on_change="rerun")
        if expander.open:
            with expander, errors_in_place():
                show(task, verdict)


def _show_gradient(task: VerdictTask, verdict: Verdict) -> None:
    """Show whether the hazard changes steadily with variability, by quartile and as a spline."""
    _say_of_each_kind(lambda kind: explained.graded(verdict, kind))
    _show_table_with_note(explained.quartile_table(verdict), explained.GRADED_NOTE)
    _chart_each_kind(verdict, "spline", figures.spline, "Spline")


def _show_risks(task: VerdictTask, verdict: Verdict) -> None:
    """Show the risks in the lowest and highest quartiles of variability, with example subjects."""
    _say_of_each_kind(lambda kind: explained.risks(verdict, kind))
    if explained.estimated(verdict.details["risks"]):
        _chart_each_kind(verdict, "risks", figures.risks, "Risks")
        st.caption(explained.RISKS_NOTE)
        st.markdown("**What is being compared**")
        for kind in explained.estimated(verdict.details["risks"]):
            caption = explained.examples(verdict, kind)
            chart(figures.examples(verdict, kind), caption=caption, name=f"Examples of {kind}")


def _show_subgroups(task: VerdictTask, verdict: Verdict) -> None:
    """Offer to split the subjects by a covariate, and show every split that has been tried."""
    cohort = verdict.cohort
    menu, question = state.menu()
    in_cohort = [name for name in baseline_values(cohort) if name != cohort.columns.marker]
    in_tables = menu.covariates(question) if menu else []
    columns = list(dict.fromkeys([*in_cohort, *in_tables]))
    if not columns:
        st.info("This study has no covariates to split its subjects by.")
        return
    with (
        st.form("subgroups", border=False),
        st.container(horizontal=True, vertical_alignment="bottom"),
    ):
        column = st.selectbox("Split by", columns, format_func=cohort.labels.title, width=300)
        if st.form_submit_button("Compare the subgroups"):
            by = menu.values(question, column) if menu and column not in in_cohort else column
            with st.spinner("Comparing the subgroups…"):
                task.split(cohort, groups_of(cohort, by))
            st.rerun()
    st.caption("Choose before you look. The report lists every split that you try.")
    for column in reversed(verdict.subgroups):
        _say_of_each_kind(partial(explained.subgroups, verdict, column))
        _show_table_with_note(explained.subgroup_table(verdict, column), explained.SUBGROUPS_NOTE)


def _show_other_markers(task: VerdictTask, verdict: Verdict) -> None:
    """Offer to adjust the verdict for other markers' levels, and show each such verdict."""
    menu, question = state.menu()
    offers = menu.markers(question) if menu else {}
    names = [name for name in offers if offers[name] != question]
    if not (menu and names):
        st.info("This needs an uploaded study with more than one marker.")
        return
    with (
        st.form("markers", border=False),
        st.container(horizontal=True, vertical_alignment="bottom"),
    ):
        chosen = st.multiselect("Adjust for the level of", names, width=400)
        if st.form_submit_button("Get the adjusted verdict") and chosen:
            with st.spinner("Looking at the other readings…"):
                questions = [offers[name] for name in sorted(chosen)]
                others = OtherMarkers.asked_of(menu, verdict.cohort, questions)
            VerdictTask.request(task.dataset, task.plain, others=others)
            st.rerun()
    _show_adjusted_verdicts(task, verdict)


def _show_adjusted_verdicts(task: VerdictTask, verdict: Verdict) -> None:
    """Show each adjustment of this verdict: those under way, and then the finished ones."""
    known = state.known_about(task.dataset)
    if waiting := [other for other in known.unfinished if _is_adjustment_of(other, task)]:
        show_queue(lambda: waiting)
    for other, adjusted in reversed(known.verdicts.items()):
        if _is_adjustment_of(other, task):
            _show_adjusted(adjusted, verdict)


def _is_adjustment_of(other: Task, task: VerdictTask) -> bool:
    """Return whether ``other`` asks for this task's verdict, adjusted for other markers."""
    return isinstance(other, VerdictTask) and bool(other.markers) and other.plain == task.plain


def _show_adjusted(adjusted: Verdict, unadjusted: Verdict) -> None:
    """Show an adjusted verdict, with only those notices that the unadjusted one lacks."""
    _say_of_each_kind(partial(explained.other_markers, adjusted))
    show_answers(adjusted.answers, "######")
    already_said = set(unadjusted.notices)  # as text, since an earlier verdict's have no codes
    for notice in adjusted.notices:
        if notice not in already_said:
            st.info(literal(notice))


def _say_of_each_kind(sentence_for: Callable[[str], str]) -> None:
    for kind in KINDS:
        st.markdown(literal(sentence_for(kind)))


def _show_table_with_note(table: pd.DataFrame, note: str) -> None:
    if len(table):
        show_table(table)
        st.caption(note)


def _chart_each_kind(
    verdict: Verdict, detail: str, draw: Callable[[Verdict, str], go.Figure], name: str
) -> None:
    """Draw a figure, side by side, for each kind of variability that has this detail's estimate."""
    kinds = explained.estimated(verdict.details[detail])
    for place, kind in zip(st.columns(max(1, len(kinds))), kinds, strict=False):
        with place:
            chart(draw(verdict, kind), name=f"{name} of {kind}")
