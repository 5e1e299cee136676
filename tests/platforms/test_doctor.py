import os
import runpy
import time
from importlib.metadata import version

import pytest

from tbwiv_core.doctor import computer
from tbwiv_core.doctor.self_test import self_test
from tbwiv_core.engines.kernels import jit
from tbwiv_core.workspace.store import Store
from tests.support.cli import run


def test_it_describes_the_installation_and_fits_a_study_without_showing_the_users(small_cohort):
    dataset = Store().add(small_cohort, "Ward 7")
    result = run("doctor")
    assert result.exit_code == 0, result.output
    for fact in (f"numba {version('numba')}", "cores", "Workspace", "Stan", "passed in", "by NUTS"):
        assert fact in result.stdout
    assert "Ward 7" not in result.output
    assert dataset.id not in result.output
    assert (Store().datasets(), Store().fit_tasks()) == ([dataset], [])
    assert computer.instant_engine() == computer.nuts_engine() == "compiled"


def test_a_new_cache_has_no_engine_yet_and_the_home_folder_is_not_named(monkeypatch, tmp_path):
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(tmp_path))
    monkeypatch.setenv("TBWIV_CACHE", str(tmp_path / "cache"))
    result = run("doctor", "--no-self-test")
    assert result.exit_code == 0, result.output
    assert result.stdout.count("compiles at its first use") == 2
    assert "optional, and not set up" in result.stdout
    assert str(tmp_path) not in result.stdout


def test_a_kernel_stays_compiled_if_its_file_is_installed_again_unchanged(monkeypatch, tmp_path):
    monkeypatch.setenv("TBWIV_CACHE", str(tmp_path / "cache"))
    (file := tmp_path / "kernel.py").write_text("def twice(x):\n    return 2 * x\n")

    def installed():
        return runpy.run_path(str(file), run_name=__name__)["twice"]

    assert not jit.is_cached(installed())
    jit.entry_point(installed())(1.0)
    os.utime(file, (time.time() + 60,) * 2)
    assert jit.is_cached(installed())
    (again := jit.entry_point(installed()))(1.0)
    assert sum(again.stats.cache_hits.values()) == 1
    file.write_text("def twice(x):\n    return x + x\n")
    assert not jit.is_cached(installed())


def test_a_problem_is_marked_and_stops_no_other_check(monkeypatch, tmp_path):
    (tmp_path / "file").touch()
    monkeypatch.setenv("TBWIV_HOME", str(tmp_path / "file" / "workspace"))
    monkeypatch.setattr(computer, "_PACKAGES", ("no-such-package",))
    result = run("doctor", "--no-self-test")
    assert result.exit_code == 1
    for text in ("PROBLEM: PackageNotFound", "PROBLEM: Cannot use", "Stan", "Problems found: 2."):
        assert text in result.stdout


def test_a_worker_that_cannot_start_fails_the_self_test(monkeypatch):
    monkeypatch.setenv("PYTHONHASHSEED", "no number")  # which stops a new Python at once
    with pytest.raises(ValueError, match="worker ended"):
        self_test()
