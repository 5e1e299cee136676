"""The workspace's format number, which stops a release from opening what it cannot read."""

from pathlib import Path

from tbwiv_core.common.errors import InputError
from tbwiv_core.workspace.files import read_json, write_json

FORMAT_VERSION = 5
_FORMAT_FILE = "workspace.json"


def check_format_version(version: int, what: str) -> None:
    """Refuse a format that is newer than this release's. ``what`` names the workspace or export."""
    if version > FORMAT_VERSION:
        raise InputError(
            f"{what} is in format {version}, from a newer TB-WIV; this one reads up to format "
            f"{FORMAT_VERSION}. It was left as it is. Upgrade to open it."
        )


def read_format_version(workspace: Path) -> int:
    """Return the workspace's format number, or refuse one that is newer or unreadable.

    It is never cached, because a newer release may have used the workspace in the meantime.
    """
    try:
        version = int(read_json(workspace / _FORMAT_FILE)["format_version"])
    except (ValueError, KeyError, TypeError) as error:
        raise InputError(
            f"The file {workspace / _FORMAT_FILE} is damaged. It holds only the number of the "
            "workspace's format, so delete it and start again. No study or result is lost."
        ) from error
    except OSError as error:
        raise InputError(f"Cannot read {workspace / _FORMAT_FILE}: {error.strerror}.") from error
    check_format_version(version, f"The workspace {workspace}")
    return version


def is_workspace(folder: Path) -> bool:
    return (folder / _FORMAT_FILE).exists()


def mark_current_format(workspace: Path) -> None:
    """Record that the workspace is in this release's format.

    Call it before adding anything, so that an earlier release refuses what it cannot read.
    """
    if not is_workspace(workspace) or read_format_version(workspace) < FORMAT_VERSION:
        write_json(workspace / _FORMAT_FILE, {"format_version": FORMAT_VERSION})
