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
from tbwiv_core.verdicts.plan import KINDS
from tbwiv_core.verdicts.verdict import Verdict
from tbwiv_core.workspace.tasks.task import Task
from tbwiv_core.workspace.tasks.verdict import VerdictTask


def show_details(task: VerdictTask, verdict: Verdict) -> None:
    questions = {
        "Is it graded?": _graded,
        "How much does it matter?": _risks,
        "For whom?": _subgroups,
        "Is it another marker?": _other_markers,
    }
    for title, show in questions.items():
        if (fold := st.expander(title, key=f"details-{title}", on_change="rerun")).open:
            with fold, errors_in_place():
                show(task, verdict)


def _graded(task: VerdictTask, verdict: Verdict) -> None:
    _say(lambda kind: explained.graded(verdict, kind))
    _table(explained.quartile_table(verdict), explained.GRADED_NOTE)
    _charts(verdict, "spline", figures.spline, "Spline")


def _risks(task: VerdictTask, verdict: Verdict) -> None:
    _say(lambda kind: explained.risks(verdict, kind))
    if explained.estimated(verdict.details["risks"]):
        _charts(verdict, "risks", figures.risks, "Risks")
        st.caption(explained.RISKS_NOTE)
        st.markdown("**What is being compared**")
        for kind in explained.estimated(verdict.details["risks"]):
            caption = explained.examples(verdict, kind)
            chart(figures.examples(verdict, kind), caption=caption, name=f"Examples of {kind}")


def _subgroups(task: VerdictTask, verdict: Verdict) -> None:
    cohort, (menu, question) = verdict.cohort, state.menu()
    own = [name for name in baseline_values(cohort) if name != cohort.columns.marker]
    columns = list(dict.fromkeys([*own, *(menu.covariates(question) if menu else [])]))
    if not columns:
        st.info("This study has no covariates to split its subjects by.")
        return
    with (
        st.form("subgroups", border=False),
        st.container(horizontal=True, vertical_alignment="bottom"),
    ):
        column = st.selectbox("Split by", columns, format_func=cohort.labels.title, width=300)
        if st.form_submit_button("Compare the subgroups"):
            by = menu.values(question, column) if menu and column not in own else column
            with st.spinner("Comparing the subgroups…"):
                task.split(cohort, groups_of(cohort, by))
            st.rerun()
    st.caption("Choose before you look. The report lists every split that you try.")
    for column in reversed(verdict.subgroups):
        _say(partial(explained.subgroups, verdict, column))
        _table(explained.subgroup_table(verdict, column), explained.SUBGROUPS_NOTE)


def _other_markers(task: VerdictTask, verdict: Verdict) -> None:
    menu, question = state.menu()
    offers = menu.markers(question) if menu else {}
    if not (menu and (names := [name for name in offers if offers[name] != question])):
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
    known = state.known_about(task.dataset)
    if waiting := [each for each in known.unfinished if _adjusts(each, task)]:
        show_queue(lambda: waiting)
    for each, adjusted in reversed(known.verdicts.items()):
        if _adjusts(each, task):
            _show_adjusted(adjusted, verdict)


def _adjusts(other: Task, own: VerdictTask) -> bool:
    """Whether it is of the same verdict, adjusted for other markers."""
    return isinstance(other, VerdictTask) and bool(other.markers) and other.plain == own.plain


def _show_adjusted(adjusted: Verdict, plain: Verdict) -> None:
    _say(partial(explained.other_markers, adjusted))
    show_answers(adjusted.answers, "######")
    already_said = set(plain.notices)  # as text, since an earlier verdict's have no codes
    for notice in adjusted.notices:
        if notice not in already_said:
            st.info(literal(notice))


def _say(sentence: Callable[[str], str]) -> None:
    for kind in KINDS:
        st.markdown(literal(sentence(kind)))


def _table(table: pd.DataFrame, note: str) -> None:
    if len(table):
        show_table(table)
        st.caption(note)


def _charts(
    verdict: Verdict, detail: str, draw: Callable[[Verdict, str], go.Figure], name: str
) -> None:
    kinds = explained.estimated(verdict.details[detail])
    for place, kind in zip(st.columns(max(1, len(kinds))), kinds, strict=False):
        with place:
            chart(draw(verdict, kind), name=f"{name} of {kind}")
