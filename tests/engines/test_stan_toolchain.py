"""Choosing a route to Stan, and saying what is missing. Nothing is downloaded here."""

import socket

import pytest

import tbwiv_core as tbwiv
from tbwiv_core.engines.stan import toolchain


def quietly(stage, fraction):
    pass


@pytest.fixture(autouse=True)
def no_stan(tmp_path, monkeypatch):
    """No cache and no CmdStan, and a download site on this machine that never answers."""
    monkeypatch.setenv("TBWIV_CACHE", str(tmp_path))
    monkeypatch.setenv("CMDSTAN", str(tmp_path / "nowhere"))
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


def test_a_fit_before_set_up_says_how_to_set_up(small_cohort):
    with pytest.raises(tbwiv.InputError, match="tbwiv setup-stan"):
        tbwiv.fit(small_cohort, sampling=tbwiv.Sampling(engine="stan"))
