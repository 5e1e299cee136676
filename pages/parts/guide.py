"""What the Fit page's choices mean, in words and pictures."""

import streamlit as st

from tbwiv_core.common.text import capitalised
from tbwiv_core.figures.sketches import sketch
from tbwiv_core.model.hazard.wiv import WIVS
from tbwiv_core.model.marker.approaches import APPROACHES

_IN_A_ROW = 4


def show_guide() -> None:
    """Explain each definition of variability, with a sketch, and then each approach."""
    st.markdown("**Variability** is how much a subject's smooth trajectory bends. The dot is now.")
    for place, (name, wiv) in zip(st.columns(len(WIVS)), WIVS.items(), strict=True):
        with place.container(gap=None):
            st.image(sketch(name))
            st.markdown(f":small[**{capitalised(wiv.label)}.** {wiv.summary}]")
    st.markdown("**A trajectory** is never seen. Each approach builds it from the readings.")
    approaches = list(APPROACHES.values())
    for first in range(0, len(approaches), _IN_A_ROW):
        for place, approach in zip(st.columns(_IN_A_ROW), approaches[first:], strict=False):
            place.markdown(f":small[**{approach.label}.** {approach.summary}]")
