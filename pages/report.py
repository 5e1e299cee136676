"""One file to hand over, and the tables for a manuscript."""

from functools import partial

import streamlit as st

from pages.shared import state
from pages.shared.frame import open_page
from pages.shared.validation import accuracy_of, ask_times, choose_comparison
from pages.shared.widgets import literal
from tbwiv_core.analysis.comparison import distinct_labels, unsuperseded
from tbwiv_core.judging.plan import plain_model
from tbwiv_core.judging.verdict import Verdict
from tbwiv_core.report.commands import commands
from tbwiv_core.report.contents import Report
from tbwiv_core.report.document import FORMATS
from tbwiv_core.report.methods import methods
from tbwiv_core.workspace.datasets import Dataset
from tbwiv_core.workspace.validation_comparison import finished_comparisons
from tbwiv_core.workspace.validations import Validation

DOWNLOADS = {"html": "Report (HTML)", "tex": "Tables (LaTeX)", "xlsx": "Tables (Excel)"}


def choose_verdict(verdicts: list[Verdict]) -> Verdict | None:
    if not verdicts:
        st.page_link("pages/verdict.py", label="To head the report with a verdict, get one first.")
        return None
    by_label = {plain_model(each.wiv, each.window).wiv_label: each for each in verdicts}
    return by_label[st.selectbox("Verdict", list(by_label))] if len(by_label) > 1 else verdicts[-1]


def choose_contents(dataset: Dataset) -> Report:
    verdict = choose_verdict(state.verdicts_of(dataset))
    every = state.finished_fits(dataset) if verdict else state.need_fits(dataset, 1)
    labels, usual = distinct_labels(every), [fit.id for fit in unsuperseded(every)]
    chosen = st.multiselect("Fits", labels, usual, labels.__getitem__) if every else []
    fits = [fit for fit in every if fit.id in chosen]
    subject_level = st.checkbox(
        "Include data on individual subjects",
        help="The ids of those left out, a sample of trajectories, and residuals.",
    )
    validations, validated, accuracy = state.store().tasks(Validation, dataset), None, None
    comparisons = finished_comparisons(state.cohort_of(dataset), validations, fits) if fits else []
    if not comparisons:
        st.caption("To add the accuracy of forecasts, first cross-validate on the Compare page.")
    elif st.checkbox("Include the accuracy of forecasts", True):
        validated = choose_comparison(comparisons)
        accuracy = accuracy_of(validated, *ask_times(validated.cohort))
    files = dataset.file_names()
    return Report(dataset.name, fits, files, validated, accuracy, subject_level, verdict)


open_page("Report")
st.write(
    "One file that opens offline and prints well, with the verdict, data, methods, estimates, "
    "comparison and caveats."
)
report = choose_contents(state.need_dataset())
with st.container(horizontal=True):
    for kind, label in DOWNLOADS.items():
        st.download_button(
            label,
            partial(FORMATS[kind], report),
            f"tbwiv-report.{kind}",
            on_click="ignore",
            type="primary" if kind == "html" else "secondary",
            icon=":material/download:",
        )
for caveat in report.caveats:
    st.warning(literal(caveat))
st.subheader("Methods", anchor=False)
for paragraph in methods(report):
    st.markdown(literal(paragraph))
st.subheader("To repeat it", anchor=False)
st.code("\n".join(commands(report)), None, wrap_lines=True)
