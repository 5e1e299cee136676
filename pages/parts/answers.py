"""A verdict's cards, one for each kind of variability."""

from collections.abc import Mapping

import streamlit as st

from pages.shared.widgets import literal
from tbwiv_core.verdicts import guide
from tbwiv_core.verdicts.rule import Grade
from tbwiv_core.verdicts.verdict import Answer

COLOURS = {
    Grade.ROBUST: "green",
    Grade.FRAGILE: "orange",
    Grade.NONE: "blue",
    Grade.UNDETERMINED: "gray",
}


def badge(grade: Grade) -> str:
    """Return the Markdown of a grade's coloured badge."""
    return f":{COLOURS[grade]}-badge[{grade.title()}]"


def show_cards(cards: Mapping[str, tuple[str, list[str]]]) -> None:
    """Draw a card for each kind of variability, from its badge and its paragraphs of Markdown."""
    for place, (kind, (mark, paragraphs)) in zip(st.columns(2), cards.items(), strict=True):
        with place.container(border=True, height="stretch"):
            st.markdown(f"{mark} **{kind.title()}** :gray[({guide.KINDS_IN_WORDS[kind]})]")
            for paragraph in paragraphs:
                st.markdown(paragraph)


def show_answers(answers: Mapping[str, Answer], heading: str = "####") -> None:
    """Draw a card for each kind's answer. ``heading`` is the Markdown that sizes its headline."""
    cards = {}
    for kind, answer in answers.items():
        paragraphs = [f"{heading} {literal(answer.headline)}", literal(answer.reason)]
        cards[kind] = badge(answer.verdict), paragraphs
    show_cards(cards)
