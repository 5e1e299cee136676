"""The scripts that find a Python. Nothing is installed here."""

import os
import shutil
import subprocess
import sys
import tomllib

import pytest
from packaging.specifiers import SpecifierSet

from scripts import check_wheels, environment
from tests.support.studies import ROOT

for_bash = pytest.mark.skipif(os.name == "nt", reason="Windows has scripts of its own")


def set_up_with(folder, **programs):
    """Run scripts/setup in a new checkout, on a computer that has only these shell scripts."""
    shutil.copytree(ROOT / "scripts", folder / "scripts")
    (folder / "bin").mkdir()
    for name in ("cat", "dirname"):
        (folder / "bin" / name).symlink_to(shutil.which(name))
    for name, text in ({"uname": "echo Linux"} | programs).items():
        (folder / "bin" / name).write_text(f"#!/bin/sh\n{text}\n")
        (folder / "bin" / name).chmod(0o755)
    return subprocess.run(
        [shutil.which("bash"), folder / "scripts" / "setup", "requirements.txt"],
        env={"PATH": str(folder / "bin"), "HOME": str(folder)},
        capture_output=True,
        text=True,
    )


@for_bash
def test_with_no_suitable_python_it_gives_the_line_that_gets_one(tmp_path):
    finished = set_up_with(tmp_path, python3="exit 1")
    assert finished.returncode == 1
    assert "uv/install.sh | sh" in finished.stderr


@for_bash
def test_with_uv_alone_it_asks_uv_for_a_python(tmp_path):
    asked = set_up_with(tmp_path, uv='echo "$@"').stdout
    assert asked.endswith("--python 3.13 scripts/environment.py requirements.txt\n")


@for_bash
def test_an_intel_mac_is_told_why_not(tmp_path):
    finished = set_up_with(tmp_path, uname="echo Darwin", sysctl="exit 1")
    assert finished.returncode == 1
    assert "Intel Mac" in finished.stderr


@pytest.mark.parametrize(("minor", "suits"), [(10, False), (11, True), (14, True), (15, False)])
def test_the_scripts_and_the_package_take_the_same_pythons(monkeypatch, minor, suits):
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    assert (f"3.{minor}" in SpecifierSet(project["requires-python"])) == suits
    assert (f"3.{minor}" in check_wheels.PYTHONS) == suits
    with monkeypatch.context() as patch:
        patch.setattr(sys, "version_info", (3, minor, 0))
        found = environment.suits()
    assert found == suits
