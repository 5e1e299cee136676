"""A model's equations, with the user's own variables."""

import re
from collections.abc import Sequence

import streamlit as st

from pages.shared.widgets import literal
from tbwiv_core.data.cohort.cohort import Cohort
from tbwiv_core.wording.equations import Equation, key_to_symbols


def show_equations(cohort: Cohort, equations: Sequence[Equation]) -> None:
    """Draw each equation in a line of text, so that a long one wraps, and then the key."""
    with st.container(gap="xsmall"):
        for equation in equations:
            latex = equation.named(equation.latex, _as_text)
            st.markdown(f"**{literal(equation.title)}** &nbsp; ${latex}$")
    st.caption(literal(key_to_symbols(cohort)))


def _as_text(name: str) -> str:
    """Return a user's name for LaTeX text, with each punctuation mark given by its code.

    Then neither LaTeX nor Markdown acts on the marks.
    """
    one_line = " ".join(name.split())
    return re.sub(r"[!-/:-@\[-`{-~]", lambda sign: f"{{\\char{ord(sign[0])}}}", one_line)
