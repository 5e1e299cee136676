"""Choosing a route to Stan, and saying what is missing. Nothing is downloaded here."""

import os
import platform
import socket
import sys

import cmdstanpy
import pytest

import tbwiv_core as tbwiv
from tbwiv_core.engines.stan import compiler, toolchain


def quietly(stage, fraction):
    pass


@pytest.fixture(autouse=True)
def no_stan(tmp_path, monkeypatch):
    """No cache and no CmdStan, and a download site on this machine that never answers."""
    monkeypatch.setenv("TBWIV_CACHE", str(tmp_path))
    monkeypatch.setenv("CMDSTAN", str(tmp_path / "nowhere"))
    monkeypatch.setenv("CMDSTAN_TOOLCHAIN", str(tmp_path / "nowhere"))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.delenv("TBWIV_STAN_ROUTE", raising=False)
    with socket.create_server(("127.0.0.1", 0)) as silent:
        monkeypatch.setattr(toolchain, "_RELEASES", f"http://127.0.0.1:{silent.getsockname()[1]}")
        monkeypatch.setattr(toolchain, "_PATIENCE_SECONDS", 0.2)
        yield


def test_an_unreachable_download_falls_through_to_pypi(monkeypatch):
    monkeypatch.setattr(toolchain, "_fetch_headers", lambda progress: None)
    assert toolchain.choose_route(quietly) == "pypi"


def test_an_installed_cmdstan_comes_first(tmp_path):
    (tmp_path / "nowhere" / "bin").mkdir(parents=True)
    for name in ("stanc", "stanc.exe"):
        (tmp_path / "nowhere" / "bin" / name).touch()
    (tmp_path / "nowhere" / "makefile").write_text("CMDSTAN_VERSION := 2.38.0\n")
    assert toolchain.choose_route(quietly) == "installed"


def test_with_no_route_each_reason_is_given(monkeypatch):
    monkeypatch.setattr(toolchain, "HAS_PYPI_ROUTE", False)
    with pytest.raises(
        tbwiv.InputError, match=r"installed: .*download: .*timed out.*pypi: there is no wheel"
    ):
        toolchain.choose_route(quietly)


def test_with_no_compiler_it_says_what_to_install(monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.delenv("CXX", raising=False)
    with pytest.raises(
        tbwiv.InputError, match=r"needs a C\+\+ compiler: .*install.*built-in engine works"
    ):
        toolchain.set_up(quietly)


@pytest.mark.skipif(os.name == "nt", reason="its stand-in is a shell script")
def test_a_macs_stub_is_not_taken_for_a_compiler(monkeypatch, tmp_path):
    (tmp_path / "g++").write_text("#!/bin/sh\nexit 1\n")
    (tmp_path / "g++").chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.delenv("CXX", raising=False)
    monkeypatch.setattr(platform, "system", lambda: "Darwin")
    with pytest.raises(tbwiv.InputError, match="xcode-select --install"):
        toolchain.set_up(quietly)


def test_on_windows_rtools_is_put_on_the_path_before_the_search(monkeypatch):
    """Python stands in for its compiler, since it too answers --version."""
    folder, name = os.path.split(sys.executable)
    monkeypatch.setenv("PATH", "")
    monkeypatch.setenv("CXX", name)
    monkeypatch.setattr(platform, "system", lambda: "Windows")
    monkeypatch.setattr(
        cmdstanpy.utils, "cxx_toolchain_path", lambda: monkeypatch.setenv("PATH", folder)
    )
    assert compiler.find_compiler() == sys.executable


def test_a_fit_before_set_up_says_how_to_set_up(small_cohort):
    with pytest.raises(tbwiv.InputError, match="tbwiv setup-stan"):
        tbwiv.fit(small_cohort, sampling=tbwiv.Sampling(engine="stan"))


@pytest.mark.skipif(os.name == "nt", reason="its stand-ins are shell scripts")
@pytest.mark.parametrize(("code", "is_ready"), [(0, True), (127, False)])
def test_a_program_that_has_lost_its_libraries_is_not_ready(code, is_ready):
    for file in map(toolchain._executable, toolchain.PROGRAMS):
        file.parent.mkdir(parents=True)
        file.write_text(f"#!/bin/sh\nexit {code}\n")
        file.chmod(0o755)
    assert toolchain.is_ready() == is_ready
