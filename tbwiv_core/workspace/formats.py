"""The number of the workspace's format, which keeps a release off what it cannot read."""

from pathlib import Path

from tbwiv_core.common.errors import InputError
from tbwiv_core.workspace.files import read_json, write_json

FORMAT_VERSION = 5
_MARKER = "workspace.json"


def check_version(version: int, what: str) -> None:
    if version > FORMAT_VERSION:
        raise InputError(
            f"{what} is in format {version}, from a newer TB-WIV; this one reads up to format "
            f"{FORMAT_VERSION}. It was left as it is. Upgrade to open it."
        )


def version_of(workspace: Path) -> int:
    """Read afresh, because a newer release may have been here since."""
    try:
        version = int(read_json(workspace / _MARKER)["format_version"])
    except (ValueError, KeyError, TypeError) as error:
        raise InputError(
            f"The file {workspace / _MARKER} is damaged. It holds only the number of the "
            "workspace's format, so delete it and start again. No study or result is lost."
        ) from error
    except OSError as error:
        raise InputError(f"Cannot read {workspace / _MARKER}: {error.strerror}.") from error
    check_version(version, f"The workspace {workspace}")
    return version


def is_workspace(folder: Path) -> bool:
    return (folder / _MARKER).exists()


def raise_format(workspace: Path) -> None:
    """Do this before adding anything, so that an earlier release keeps off what it cannot read."""
    if not is_workspace(workspace) or version_of(workspace) < FORMAT_VERSION:
        write_json(workspace / _MARKER, {"format_version": FORMAT_VERSION})
