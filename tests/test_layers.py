import re
import subprocess
import sys
from pathlib import Path

import pytest

import tbwiv_core


def test_the_core_never_imports_streamlit():
    imports = re.compile(r"^\s*(from|import) streamlit\b", re.MULTILINE)
    files = Path(tbwiv_core.__file__).parent.rglob("*.py")
    assert not [file for file in files if imports.search(file.read_text(encoding="utf-8"))]


@pytest.mark.parametrize(
    ("arguments", "unwanted"),
    [
        (["--help"], {"numpy", "pandas"}),
        (
            ["check", "--help"],
            {"scipy", "numba", "arviz", "skfda", "plotly", "tbwiv_core.fits.fitting"},
        ),
    ],
)
def test_a_command_imports_only_what_it_needs(arguments, unwanted):
    command = [sys.executable, "-X", "importtime", "-m", "tbwiv_core", *arguments]
    log = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    imported = {line.rpartition("|")[2].strip() for line in log.splitlines()}
    assert "click" in imported
    assert not imported & unwanted


def test_every_public_name_loads():
    assert [getattr(tbwiv_core, name).__name__ for name in tbwiv_core.__all__] == tbwiv_core.__all__
