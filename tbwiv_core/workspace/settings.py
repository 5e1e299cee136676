"""A study's settings on disk. They only say what to fit next, so no result depends on them."""

from tbwiv_core.common.errors import InputError
from tbwiv_core.model.settings import StudySettings
from tbwiv_core.workspace.converter import read_record, write_record
from tbwiv_core.workspace.files import loading, saving
from tbwiv_core.workspace.studies import Study

_FILE = "settings.json"


def load_settings(study: Study) -> StudySettings:
    """Return the study's saved settings, or the defaults if none can be read."""
    try:
        with loading("the settings"):
            return read_record(study.folder / _FILE, StudySettings)
    except InputError:
        return StudySettings()


def save_settings(study: Study, settings: StudySettings) -> None:
    with saving("the settings"):
        write_record(study.folder / _FILE, settings, durable=False)
