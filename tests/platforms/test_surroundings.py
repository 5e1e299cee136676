"""Pipes, caches and runtimes that are not as they are on a developer's computer."""

import importlib
import os
import subprocess
import sys

from numba import types

from tbwiv_core.common import system
from tbwiv_core.engines.kernels.jit import c_function
from tests.support.cli import run


def test_a_pipe_gets_utf_8_whatever_the_systems_encoding():
    finished = subprocess.run(
        [sys.executable, "-m", "tbwiv_core", "delete", "α₂"],
        env=os.environ | {"PYTHONIOENCODING": "cp1252"},
        capture_output=True,
    )
    assert "α₂" in finished.stderr.decode("utf-8")


def test_arviz_loads_when_the_users_cache_is_unusable(tmp_path):
    (tmp_path / "file").touch()
    program = """
import sys, platformdirs
platformdirs.user_cache_dir = unusable = lambda *names: sys.argv[1]
from tbwiv_core.common.lazy_arviz import arviz
print(arviz().__name__, platformdirs.user_cache_dir is unusable)
"""
    command = [sys.executable, "-c", program, tmp_path / "file" / "cache"]
    finished = subprocess.run(command, capture_output=True, text=True)
    assert finished.stdout.split() == ["arviz", "True"], finished.stderr
    assert "FutureWarning" not in finished.stderr


def test_a_missing_cpp_runtime_is_named(monkeypatch):
    def missing(name):
        raise FileNotFoundError(name)

    monkeypatch.setattr(system, "_ON_WINDOWS", True)
    monkeypatch.setattr(system, "CDLL", missing)
    result = run("list")
    assert result.exit_code == 2
    assert "MSVCP140.dll" in result.stderr


def test_compiling_is_announced_and_loading_is_not(monkeypatch, tmp_path, caplog):
    monkeypatch.setenv("TBWIV_CACHE", str(tmp_path / "cache"))
    (tmp_path / "toy.py").write_text("def double(x):\n    return 2 * x\n")
    monkeypatch.syspath_prepend(tmp_path)
    double = importlib.import_module("toy").double
    for _ in range(2):
        assert c_function(double, types.int64(types.int64), "toy").ctypes(4) == 8
        assert caplog.text.count("Compiling the toy engine") == 1
