"""A warning for the app's user says what is so, and then what to do. A reader needs the first."""

import re

_VERBS = "Check|Choose|Confirm|Delete|Do not|Fit|Get|Go|Leave|Make|Merge|Take|Try|Use"
_ADVICE = re.compile(rf"(?:{_VERBS}) |If [^.]*, (?:{_VERBS.lower()}|give|save) |It would leave")


def for_readers(text: str) -> str:
    """Without its sentences of advice."""
    sentences = re.split(r"(?<=\.) (?=[A-Z])", text)
    return " ".join(
        each for place, each in enumerate(sentences) if not (place and _ADVICE.match(each))
    )
