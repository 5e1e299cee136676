"""The layout of an export, which is a zip file.

One question's folder is at the top. The export of a whole study also has ``study/``, with its
tables, its screens and its other questions.
"""

import re
from dataclasses import dataclass
from typing import Any

from tbwiv_core.common.digests import ID

MANIFEST = "analysis.json"
STUDY = "study"
OTHER_QUESTIONS = "questions"

_OF_A_QUESTION = (
    r"(dataset|truth)\.json|(subjects|visits|varying)\.parquet"
    rf"|fits/{ID}/(request\.json|result/(fit\.json|posterior\.nc|loo\.npz|draws\.npz))"
    rf"|validations/{ID}/(request\.json|result|fold-[0-9]+/(fit\.json|draws\.npz))"
    rf"|verdicts/{ID}/(request\.json|markers\.parquet|result/verdict\.json)"
    rf"|subgroups/{ID}-{ID}/subgroups\.json"
)
TABLE = rf"source(-{ID})?-[01]\.parquet"
QUESTION_FILE = re.compile(_OF_A_QUESTION)
SCREEN_FILE = re.compile(rf"screens/{ID}/(request\.json|result/screen\.json)")
MEMBER = re.compile(
    rf"{_OF_A_QUESTION}"
    r"|source-[01]\.parquet"  # before format 5, every question had the tables
    rf"|{STUDY}/({TABLE}|{SCREEN_FILE.pattern}|{OTHER_QUESTIONS}/{ID}/({_OF_A_QUESTION}))"
)


@dataclass(frozen=True)
class Manifest:
    """What an export says of itself. Before format 5 it had only the first two fields.

    Attributes:
        dataset: The id of the question at the top.
        holds: Its contents, in a sentence.
        study: The study, with only the versions and questions that are in the export.
    """

    format_version: int
    dataset: str
    holds: str = ""
    study_id: str = ""
    study: dict[str, Any] | None = None
