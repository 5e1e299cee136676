"""Trying a question on a study's tables, and offering what would put it right."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import streamlit as st

from pages.shared.widgets import literal
from tbwiv_core.cautions.of_data import extrapolation
from tbwiv_core.common.errors import InputError
from tbwiv_core.common.notices import Remedy
from tbwiv_core.common.text import counted
from tbwiv_core.data.cohort.assemble import load_cohort
from tbwiv_core.data.cohort.cohort import Cohort
from tbwiv_core.data.reading.table import Sources
from tbwiv_core.data.roles.columns import Columns
from tbwiv_core.data.study.answers import count_changed_outcomes, remedied

_MOST_BUTTONS = 4


@dataclass(frozen=True, eq=False)
class Attempt:
    """A question tried on a study's tables, which gives a cohort or a refusal.

    Attributes:
        key: A text that changes when the tables do, and stands for them in the cache.
        columns: The question.
        apply: Makes a remedy part of the question.
    """

    key: str
    tables: Sources
    columns: Columns
    apply: Callable[[Remedy], None]

    @property
    def result(self) -> Cohort | InputError:
        """The cohort that the question gives, or the error with which the data refuse it."""
        return self._result_of(self.columns)

    def offer(self, remedies: Sequence[Remedy], place: str) -> None:
        """Draw a button for each remedy, or a list if there are many.

        The name of the ``place`` keeps these widgets' keys apart from those of other offers.
        """
        key = f"remedy-{place}-{hash(repr(self.columns))}"
        if len(remedies) > _MOST_BUTTONS:
            by_label = {remedy.label: remedy for remedy in remedies}
            st.selectbox(
                "Choose one",
                by_label,
                None,
                key=key,
                placeholder="Choose or search",
                width=480,
                on_change=lambda: self.apply(by_label[st.session_state[key]]),
            )
        elif remedies:
            with st.container(horizontal=True):
                for number, remedy in enumerate(remedies):
                    label = literal(remedy.label + self._cost(remedy))
                    st.button(label, f"{key}-{number}", on_click=self.apply, args=(remedy,))

    def _cost(self, remedy: Remedy) -> str:
        """Return a note for a remedy's button: how many subjects it leaves out or changes.

        The note is empty if there are none, or if the data would still be refused.
        """
        try:
            before = self.result
            after = self._result_of(remedied(self.columns, remedy))
        except InputError:
            return ""
        if isinstance(after, InputError):
            return ""
        lost = after.subjects_left_out
        if isinstance(before, Cohort):
            lost -= before.subjects_left_out
        elif not remedy.option.endswith("where"):  # the choice of rows was made already
            lost -= after.subjects_not_chosen
        changes = []
        if lost > 0:
            changes.append(f"leaves out {counted(lost, 'subject')}")
        if isinstance(before, Cohort) and (changed := count_changed_outcomes(before, after)):
            changes.append(f"changes the outcome of {counted(changed, 'subject')}")
        return f" ({'; '.join(changes)})" if changes else ""

    def _result_of(self, columns: Columns) -> Cohort | InputError:
        return _cohort_or_refusal(f"{self.key}{columns}", self.tables, columns)


@st.cache_resource(max_entries=16, show_spinner="Checking the data…")
def _cohort_or_refusal(key: str, _tables: Sources, _columns: Columns) -> Cohort | InputError:
    """Return the cohort, or the refusal, so that either is cached. Only ``key`` is hashed."""
    subjects = _tables[1] if len(_tables) > 1 else None
    try:
        return load_cohort(_tables[0], _columns, subjects=subjects)
    except InputError as refusal:
        return refusal


def offer_window(cohort: Cohort, attempt: Attempt) -> None:
    """Warn if the trajectories would be extrapolated far, and offer an exposure window."""
    if warning := extrapolation(cohort):
        st.warning(literal(warning))
        attempt.offer(warning.remedies, "window")
