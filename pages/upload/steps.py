"""An upload, one step a screen. Each has its doubts beside it, and the last has them all."""

import gc
from collections.abc import Callable
from typing import NamedTuple

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from pages.shared import state
from pages.shared.remedies import Attempt, offer_window
from pages.shared.widgets import (
    literal,
    next_step,
    show_caveats,
    show_left_out,
    show_warnings,
    wide_columns,
)
from pages.upload import summary
from pages.upload.clock import ask_clock
from pages.upload.draft import Draft
from pages.upload.files import ask_files
from pages.upload.form import Form
from pages.upload.marker import ask_marker
from pages.upload.outcome import ask_outcome
from pages.upload.preview import show_first_rows
from tbwiv_core.common.codes import Doubt
from tbwiv_core.common.errors import InputError, Question
from tbwiv_core.common.notices import Remedy, present
from tbwiv_core.data.cohort.cohort import Cohort
from tbwiv_core.data.reading.numbers import MARKS
from tbwiv_core.data.study.answers import BY_DATES, columns_from, remedies_for
from tbwiv_core.data.study.menu import Menu
from tbwiv_core.model.guards import too_small
from tbwiv_core.model.noise.notices import carried_forward
from tbwiv_core.workspace.asking import Posed, is_correction, save_upload, study_with
from tbwiv_core.workspace.tasks.verdict import VerdictTask

_MANY_ROWS = 100_000


class Step(NamedTuple):
    """``roles`` are those that it settles. It shows the columns of the last two lists' roles."""

    title: str
    ask: Callable[[Form], None] | None = None
    roles: str = ""
    of_visits: tuple[str, ...] = ()
    of_outcomes: tuple[str, ...] = ()


STEPS = (
    Step("Files"),
    Step(
        "Who and when",
        ask_clock,
        "id subject_id time wide start date_unit date_order entry first_visit_entry "
        "id_within fill_ids skip_hidden",
        of_visits=("id", "time", "wide"),
        of_outcomes=("subject_id", "start", "entry"),
    ),
    Step(
        "What was measured",
        ask_marker,
        "marker where bad_readings drop_repeats decimal",
        of_visits=("id", "time", "where", "marker", "wide"),
    ),
    Step(
        "What happened",
        ask_outcome,
        "followup followup_scale event event_values event_date last_contact subjects_where "
        "references missing undated",
        of_outcomes=(*BY_DATES, "followup", "event", "covariates"),
    ),
    Step("Summary"),
)
_DOUBTS_OF_THE_OUTCOME = {
    Doubt.EVENT_AFTER_LAST_CONTACT,
    Doubt.STATUS_DISAGREES,
    Doubt.UNDATED_EVENTS,
    Doubt.GAPS_BETWEEN_ROWS,
}
_HAPPENED, _LAST = len(STEPS) - 2, len(STEPS) - 1


def show_steps(draft: Draft, heading: DeltaGenerator) -> None:
    heading.button("Discard", on_click=draft.clear, icon=":material/close:", type="tertiary")
    bar = st.container(horizontal=True, vertical_alignment="center")
    if not draft.step:
        ask_files(draft)
    else:
        if len(draft.tables[0].cells) > _MANY_ROWS:
            gc.collect()  # of the last run's tables. Streamlit is told not to after every run
        _show_step(Form(draft), heading)
    if draft.tables:
        with bar:
            _show_bar(draft)


def _show_bar(draft: Draft) -> None:
    st.session_state["step"] = draft.step
    st.segmented_control(
        "Step",
        range(len(STEPS)),
        format_func=lambda step: f"{step + 1}\\. {STEPS[step].title}",
        required=True,
        key="step",
        on_change=lambda: draft.go_to(st.session_state["step"]),
        label_visibility="collapsed",
    )
    if draft.step < _LAST:
        st.space("stretch")
        st.button(
            "Next",
            on_click=draft.go_to,
            args=(draft.step + 1,),
            type="primary",
            icon=":material/arrow_forward:",
            icon_position="right",
        )


def _show_step(form: Form, heading: DeltaGenerator) -> None:
    draft, (controls, beside) = form.draft, wide_columns(3, 2, gap="large")
    step = STEPS[draft.step]
    if ask := step.ask:
        with controls:
            ask(form)
            show_first_rows(form, step.of_visits, step.of_outcomes)
    with beside if ask else controls:
        if not (found := _tried(form)):
            return
    attempt, cohort = found
    if ask:
        with beside:
            st.markdown(f"**{cohort.counts_in_words}.**")
            _show_doubts(form, cohort, attempt)
        return

    with controls:
        summary.show_cohort(cohort)
    with beside:
        draft.name = st.text_input("Name of the study", draft.name, key=f"{form.key}-study")
        _say_what_saving_does(draft, attempt, cohort)
        _show_doubts(form, cohort, attempt)
        show_warnings(cohort)
        show_caveats(present(carried_forward(cohort)))
        summary.show_reading(cohort)
    with heading:
        _offer_to_save(draft, attempt, cohort)


def _tried(form: Form) -> tuple[Attempt, Cohort] | None:
    """If the answers are refused, it shows why."""
    draft = form.draft
    try:
        columns = columns_from(form.roles, draft.tables)
    except InputError as refusal:
        _show_refusal(form, refusal, None)
        return None
    attempt = Attempt(draft.key, draft.tables, columns, form.apply)
    if isinstance(result := attempt.result, InputError):
        _show_refusal(form, result, attempt)
        return None
    study = draft.study
    menu = study.menu(study.latest, draft.tables) if study else Menu(draft.tables)
    return attempt, menu.labelled(result)


def _show_doubts(form: Form, cohort: Cohort, attempt: Attempt) -> None:
    step = form.draft.step
    show_left_out(cohort)
    if step == _HAPPENED:
        st.markdown(literal(cohort.outcome_in_words))
    if step >= _HAPPENED:
        offer_window(cohort, attempt)
    for number, doubt in enumerate(cohort.notices):
        is_of_outcome = doubt.code in _DOUBTS_OF_THE_OUTCOME
        its_step = _HAPPENED if is_of_outcome else _step_of(form, "", doubt.remedies)
        if doubt.is_doubt and step in (_LAST, its_step):
            st.warning(literal(doubt))
            attempt.offer(doubt.remedies, f"doubt-{number}")


def _show_refusal(form: Form, refusal: InputError, attempt: Attempt | None) -> None:
    """One that a later step will settle waits for it."""
    option = refusal.option if isinstance(refusal, Question) else ""
    remedies = remedies_for(refusal)
    own, step = _step_of(form, option, remedies), form.draft.step
    if step < own < _LAST:
        return
    (st.warning if isinstance(refusal, Question) else st.error)(literal(refusal))
    if option == "decimal":
        _ask_decimal(form.draft)
    elif attempt and remedies:
        attempt.offer(remedies, "refusal")
    elif own < step:
        st.button(f"Go to: {STEPS[own].title}", on_click=form.draft.go_to, args=(own,))


def _step_of(form: Form, option: str, remedies: tuple[Remedy, ...]) -> int:
    """The one that settles it, or else the last. A missing code goes with its column."""
    option = remedies[0].option if remedies else option
    if option == "missing":
        for role in ("time", "start", "marker"):
            if remedies[0].value[0].startswith(f"{form.roles.get(role)}="):
                option = role
    return next((n for n, step in enumerate(STEPS) if option in step.roles.split()), _LAST)


def _ask_decimal(draft: Draft) -> None:
    """It is a fact about the tables, so a saved study that gains it has a new version."""

    def take(mark: str) -> None:
        draft.tables = tuple(table.with_decimal(mark) for table in draft.tables)
        draft.key, draft.uploads = draft.key + mark, {}

    with st.container(horizontal=True):
        for mark, name in MARKS.items():
            st.button(f"A decimal {name}", on_click=take, args=(mark,))


def _say_what_saving_does(draft: Draft, attempt: Attempt, cohort: Cohort) -> None:
    if not (study := draft.study or study_with(state.store(), draft.tables)):
        return
    name = literal(study.name)
    if is_correction(study.latest, Posed(draft.tables, attempt.columns, cohort)):
        st.info(
            f"This makes a new version of {name}, and all its questions are asked again. "
            "Earlier results stay, marked as those of the older version."
        )
    elif not draft.study:
        st.info(f"These tables are saved already, as {name}. This question joins that study.")


def _offer_to_save(draft: Draft, attempt: Attempt, cohort: Cohort) -> None:
    def save() -> None:
        posed, name = Posed(draft.tables, attempt.columns, cohort), draft.name.strip() or "Untitled"
        with st.spinner("Saving…"):
            state.use(*save_upload(state.store(), name, posed, draft.study))
        draft.clear()

    def judge() -> None:
        save()
        VerdictTask.request(state.need_dataset())

    can_fit = not too_small(cohort)
    if can_fit:
        next_step("verdict", "Get the verdict", judge, primary=False)
    next_step("fpca" if can_fit else "explore", "Save and continue", save)
