"""The layout of an export, which is a zip file.

One question's folder is at the top. The export of a whole study also has ``study/``, with its
tables, its screens and its other questions.
"""

import re
from dataclasses import dataclass
from typing import Any

from tbwiv_core.common.digests import ID

MANIFEST = "analysis.json"
STUDY_FOLDER = "study"
OTHER_QUESTIONS = "questions"

# These patterns name every file that an export may hold. Exporting and importing both obey them.
_QUESTION_FILES = (
    r"(dataset|truth)\.json|(subjects|visits|varying)\.parquet"
    rf"|fits/{ID}/(request\.json|result/(fit\.json|posterior\.nc|loo\.npz|draws\.npz))"
    rf"|validations/{ID}/(request\.json|result|fold-[0-9]+/(fit\.json|draws\.npz))"
    rf"|verdicts/{ID}/(request\.json|markers\.parquet|result/verdict\.json)"
    rf"|subgroups/{ID}-{ID}/subgroups\.json"
)
TABLE_FILE = rf"source(-{ID})?-[01]\.parquet"
QUESTION_FILE = re.compile(_QUESTION_FILES)
SCREEN_FILE = re.compile(rf"screens/{ID}/(request\.json|result/screen\.json)")
ARCHIVE_FILE = re.compile(
    rf"{_QUESTION_FILES}"
    r"|source-[01]\.parquet"  # before format 5, every question had the tables
    rf"|{STUDY_FOLDER}/({TABLE_FILE}|{SCREEN_FILE.pattern}"
    rf"|{OTHER_QUESTIONS}/{ID}/({_QUESTION_FILES}))"
)


@dataclass(frozen=True)
class Manifest:
    """An export's description of itself. Before format 5 it had only the first two fields.

    Attributes:
        dataset: The id of the question at the top of the archive.
        holds: The export's contents, in a sentence.
        study: The saved form of the study, with only the versions and questions that are exported.
    """

    format_version: int
    dataset: str
    holds: str = ""
    study_id: str = ""
    study: dict[str, Any] | None = None
