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
from tbwiv_core.workspace.saving_questions import (
    PosedQuestion,
    is_correction,
    save_upload,
    study_with_tables,
)
from tbwiv_core.workspace.tasks.verdict import VerdictTask

_MANY_ROWS = 100_000  # above which each run first frees the last run's tables


class UploadStep(NamedTuple):
    """One screen of an upload.

    Attributes:
        ask: Draws its widgets. The first step and the last are drawn in ways of their own.
        settles: The roles that it answers, with spaces between. Their doubts are shown at it.
        visit_roles, outcome_roles: The roles whose columns it previews, in each table.
    """

    title: str
    ask: Callable[[Form], None] | None = None
    settles: str = ""
    visit_roles: tuple[str, ...] = ()
    outcome_roles: tuple[str, ...] = ()


STEPS = (
    UploadStep("Files"),
    UploadStep(
        "Who and when",
        ask_clock,
        "id subject_id time wide start date_unit date_order entry first_visit_entry "
        "id_within fill_ids skip_hidden",
        visit_roles=("id", "time", "wide"),
        outcome_roles=("subject_id", "start", "entry"),
    ),
    UploadStep(
        "What was measured",
        ask_marker,
        "marker where bad_readings drop_repeats decimal",
        visit_roles=("id", "time", "where", "marker", "wide"),
    ),
    UploadStep(
        "What happened",
        ask_outcome,
        "followup followup_scale event event_values event_date last_contact subjects_where "
        "references missing undated",
        outcome_roles=(*BY_DATES, "followup", "event", "covariates"),
    ),
    UploadStep("Summary"),
)
_DOUBTS_OF_THE_OUTCOME = {
    Doubt.EVENT_AFTER_LAST_CONTACT,
    Doubt.STATUS_DISAGREES,
    Doubt.UNDATED_EVENTS,
    Doubt.GAPS_BETWEEN_ROWS,
}
_OUTCOME_STEP = len(STEPS) - 2
_SUMMARY_STEP = len(STEPS) - 1


def show_steps(draft: Draft, heading: DeltaGenerator) -> None:
    """Draw the draft's current step, under the bar that moves between steps."""
    heading.button("Discard", on_click=draft.clear, icon=":material/close:", type="tertiary")
    bar = st.container(horizontal=True, vertical_alignment="center")
    if draft.step == 0:
        ask_files(draft)
    else:
        if len(draft.tables[0].cells) > _MANY_ROWS:
            gc.collect()  # Streamlit is told not to collect after every run
        _show_step(Form(draft), heading)
    if draft.tables:
        with bar:
            _show_bar(draft)


def _show_bar(draft: Draft) -> None:
    """Draw the list of steps, and the button for the next."""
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
    if draft.step < _SUMMARY_STEP:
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
    """Draw any step after the files: its widgets, and beside them what the answers give."""
    step = STEPS[form.draft.step]
    if not step.ask:
        _show_summary(form, heading)
        return
    controls, beside = wide_columns(3, 2, gap="large")
    with controls:
        step.ask(form)
        show_first_rows(form, step.visit_roles, step.outcome_roles)
    with beside:
        if accepted := _try_answers(form):
            attempt, cohort = accepted
            st.markdown(f"**{cohort.counts_in_words}.**")
            _show_doubts(form, cohort, attempt)


def _show_summary(form: Form, heading: DeltaGenerator) -> None:
    """Draw the last step: the cohort, every doubt about it, and the buttons that save it."""
    draft = form.draft
    controls, beside = wide_columns(3, 2, gap="large")
    with controls:
        accepted = _try_answers(form)
        if not accepted:
            return
        attempt, cohort = accepted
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


def _try_answers(form: Form) -> tuple[Attempt, Cohort] | None:
    """Return the attempt at the answers and its cohort, or show their refusal and return None."""
    draft = form.draft
    try:
        columns = columns_from(form.answers, draft.tables)
    except InputError as refusal:
        _show_refusal(form, refusal, None)
        return None
    attempt = Attempt(draft.key, draft.tables, columns, form.apply)
    result = attempt.result
    if isinstance(result, InputError):
        _show_refusal(form, result, attempt)
        return None
    study = draft.study
    menu = study.menu(study.latest, draft.tables) if study else Menu(draft.tables)
    return attempt, menu.labelled(result)


def _show_doubts(form: Form, cohort: Cohort, attempt: Attempt) -> None:
    """Show who was left out, and the doubts that belong to this step, with their remedies."""
    step = form.draft.step
    show_left_out(cohort)
    if step == _OUTCOME_STEP:
        st.markdown(literal(cohort.outcome_in_words))
    if step >= _OUTCOME_STEP:
        offer_window(cohort, attempt)
    for number, notice in enumerate(cohort.notices):
        is_of_outcome = notice.code in _DOUBTS_OF_THE_OUTCOME
        settling_step = (
            _OUTCOME_STEP if is_of_outcome else _step_that_settles(form, "", notice.remedies)
        )
        if notice.is_doubt and step in (_SUMMARY_STEP, settling_step):
            st.warning(literal(notice))
            attempt.offer(notice.remedies, f"doubt-{number}")


def _show_refusal(form: Form, refusal: InputError, attempt: Attempt | None) -> None:
    """Show why the answers were refused, with a way on, unless a later step will settle it."""
    option = refusal.option if isinstance(refusal, Question) else ""
    remedies = remedies_for(refusal)
    settling_step = _step_that_settles(form, option, remedies)
    step = form.draft.step
    if step < settling_step < _SUMMARY_STEP:
        return
    if isinstance(refusal, Question):
        st.warning(literal(refusal))
    else:
        st.error(literal(refusal))
    if option == "decimal":
        _ask_decimal(form.draft)
    elif attempt and remedies:
        attempt.offer(remedies, "refusal")
    elif settling_step < step:
        st.button(
            f"Go to: {STEPS[settling_step].title}", on_click=form.draft.go_to, args=(settling_step,)
        )


def _step_that_settles(form: Form, option: str, remedies: tuple[Remedy, ...]) -> int:
    """Return the index of the step that settles an option, or else of the summary.

    The first remedy's option, if there is one, stands in for ``option``. A missing code goes with
    the step of its column.
    """
    option = remedies[0].option if remedies else option
    if option == "missing":
        for role in ("time", "start", "marker"):
            if remedies[0].value[0].startswith(f"{form.answers.get(role)}="):
                option = role
    for index, step in enumerate(STEPS):
        if option in step.settles.split():
            return index
    return _SUMMARY_STEP


def _ask_decimal(draft: Draft) -> None:
    """Draw a button for each decimal mark, which reads the tables again with that mark.

    The mark is a fact about the tables, so a saved study that gains it has a new version.
    """

    def take(mark: str) -> None:
        draft.tables = tuple(table.with_decimal(mark) for table in draft.tables)
        draft.key += mark
        draft.uploads = {}

    with st.container(horizontal=True):
        for mark, name in MARKS.items():
            st.button(f"A decimal {name}", on_click=take, args=(mark,))


def _say_what_saving_does(draft: Draft, attempt: Attempt, cohort: Cohort) -> None:
    """Say if saving will make a new version of a saved study, or add a question to one."""
    study = draft.study or study_with_tables(state.store(), draft.tables)
    if not study:
        return
    name = literal(study.name)
    if is_correction(study.latest, PosedQuestion(draft.tables, attempt.columns, cohort)):
        st.info(
            f"This makes a new version of {name}, and all its questions are asked again. "
            "Earlier results stay, marked as those of the older version."
        )
    elif not draft.study:
        st.info(f"These tables are saved already, as {name}. This question joins that study.")


def _offer_to_save(draft: Draft, attempt: Attempt, cohort: Cohort) -> None:
    """Draw the buttons that save the upload and go on. A study too small to fit goes to Explore."""

    def save() -> None:
        posed = PosedQuestion(draft.tables, attempt.columns, cohort)
        name = draft.name.strip() or "Untitled"
        with st.spinner("Saving…"):
            state.use(*save_upload(state.store(), name, posed, draft.study))
        draft.clear()

    def save_and_request_verdict() -> None:
        save()
        VerdictTask.request(state.need_dataset())

    can_fit = not too_small(cohort)
    if can_fit:
        next_step("verdict", "Get the verdict", save_and_request_verdict, primary=False)
    next_step("fpca" if can_fit else "explore", "Save and continue", save)
