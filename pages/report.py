"""One file to hand over, and the tables for a manuscript."""

from functools import partial

import streamlit as st

from pages.shared import state
from pages.shared.choices import choose_group
from pages.shared.downloads import download, file_name
from pages.shared.frame import open_page
from pages.shared.labels import edit_labels
from pages.shared.running import show_unfinished
from pages.shared.validation import accuracy_of, ask_times, choose_comparison
from pages.shared.widgets import literal, show_caveats
from tbwiv_core.fits.comparison import in_table_order, leading_fit, unsuperseded
from tbwiv_core.fits.fit import Fit
from tbwiv_core.fits.names import distinct_labels
from tbwiv_core.fits.subject_grid import SubjectGrid, one_of_each_approach
from tbwiv_core.prediction.accuracy import Accuracy
from tbwiv_core.report.commands import commands
from tbwiv_core.report.contents import Report
from tbwiv_core.report.document import FORMATS, format_notices
from tbwiv_core.report.methods import further_methods, methods
from tbwiv_core.verdicts.verdict import Verdict
from tbwiv_core.workspace.datasets import Dataset
from tbwiv_core.workspace.history import History
from tbwiv_core.workspace.question_results import QuestionResults
from tbwiv_core.workspace.tasks.validation import ValidationTask
from tbwiv_core.workspace.validation_comparison import ValidationComparison, finished_comparisons

DOWNLOADS = {
    "docx": "Report (Word)",
    "html": "Report (HTML)",
    "tex": "Tables (LaTeX)",
    "xlsx": "Tables (Excel)",
}


def choose_verdict(known: QuestionResults) -> Verdict | None:
    """Return the verdict to report, or None if there is none, and ask which if there are several.

    It starts as the one that the Verdict page last showed, or else the question's own.
    """
    by_label = {verdict.label: verdict for verdict in known.verdicts.values()}
    if not by_label:
        state.link("verdict", "Before you publish, get the verdict", ":material/arrow_forward:")
        return None
    labels = list(by_label)
    shown = by_label.get(st.session_state.get(state.SHOWN_VERDICT, ""))
    usual = shown or known.verdict or by_label[labels[-1]]
    if len(labels) == 1:
        return usual
    return by_label[st.selectbox("Verdict", labels, labels.index(usual.label))]


def choose_fits(finished: list[Fit], compared: list[Fit], *, is_optional: bool) -> list[Fit]:
    """Ask which finished fits to report, and return them.

    The list starts with those that Compare shows, less any that failed their checks. If that leaves
    none, and the report cannot do without fits, it starts with each model's best.
    """
    usual = [fit for fit in compared if fit.unidentified or not fit.is_doubtful]
    if not (usual or is_optional):
        usual = unsuperseded(finished)
    labels = distinct_labels(finished)
    with st.expander("Choose the fits"):
        ids = [fit.id for fit in usual if fit.id in labels]
        chosen = st.multiselect("Fits", labels, ids, labels.__getitem__)
    return [fit for fit in finished if fit.id in chosen]


def choose_grid(fits: list[Fit]) -> SubjectGrid | None:
    """Ask whether to include a grid of subjects, and return it or None.

    It is the grid that was last on the Results page, if the report has its fits.
    """
    if not st.checkbox("Include the grid of subjects", help="Nine subjects' ids and readings."):
        return None
    ids, seed = st.session_state.get(state.SHOWN_GRID, ((), 0))
    shown = [fit for fit in in_table_order(fits) if fit.id in ids]
    return SubjectGrid(shown or one_of_each_approach(leading_fit(fits), fits), seed)


def choose_validation(
    dataset: Dataset, fits: list[Fit]
) -> tuple[ValidationComparison, Accuracy] | tuple[None, None]:
    """Ask whether to include a cross-validation of these fits, and return it with its scores."""
    validations = state.store().tasks(ValidationTask, dataset)
    comparisons = finished_comparisons(state.cohort_of(dataset), validations, fits) if fits else []
    if not comparisons:
        st.caption("To add the accuracy of forecasts, first cross-validate on the Compare page.")
        return None, None
    if not st.checkbox("Include the accuracy of forecasts", True):
        return None, None
    validated = choose_comparison(comparisons)
    return validated, accuracy_of(validated, *ask_times(validated.cohort))


def choose_contents(dataset: Dataset) -> Report:
    """Ask what the report should hold, and return it. It needs a verdict or at least one fit."""
    known = state.known_about(dataset)
    verdict = choose_verdict(known)
    finished = state.finished_fits(dataset) if verdict else state.need_fits(dataset)
    fits = choose_fits(finished, known.compared_fits, is_optional=bool(verdict)) if finished else []
    grid = choose_grid(fits) if fits else None
    group = choose_group(state.cohort_of(dataset))
    subject_level = st.checkbox(
        "Include data on individual subjects",
        help="The ids of those left out, a sample of trajectories, and residuals.",
    )
    validated, accuracy = choose_validation(dataset, fits)
    tried: list[Fit | Verdict] = [*finished, *known.verdicts.values()]
    return Report(
        dataset.name,
        fits,
        dataset.files,
        validated,
        accuracy,
        subject_level,
        verdict,
        group,
        tried,
        History.of(state.store(), state.need_question()),
        dataset.how,
        known.gaps,
        known.unfinished_entries(fits) if fits else (),
        grid,
    )


heading = open_page("Report")
dataset = state.need_dataset()
with heading:
    edit_labels(dataset)
show_unfinished(dataset)
top = st.container()
report = choose_contents(dataset)
with top:
    with st.container(border=True):
        headline = report.conclusion[0]
        st.markdown(f"#### {literal(headline)}")
        st.caption(
            "The report opens with this. Then come the caveats, the methods and the main results, "
            "in a few pages. The rest is a supplement."
        )
    with st.container(horizontal=True):
        for extension, label in DOWNLOADS.items():
            name = file_name(f"{dataset.name} {label.split()[0]}", extension)
            download(label, partial(FORMATS[extension], report), name, primary=extension == "docx")
show_caveats([*format_notices(report, "docx"), *report.warnings])
with st.expander("Methods"):
    for paragraph in [*methods(report), *further_methods(report)]:
        st.markdown(literal(paragraph))
with st.expander("To repeat it"):
    st.code("\n".join(commands(report)), None, wrap_lines=True)
