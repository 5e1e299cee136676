import os
from dataclasses import replace

import pytest
from threadpoolctl import threadpool_limits

import tbwiv_core as tbwiv
from tbwiv_core.engines.stan import toolchain
from tbwiv_core.simulation.examples import pbc
from tests.support.studies import SHORT


def pytest_addoption(parser):
    parser.addoption("--all", action="store_true", help="Run the slow tests too, as CI does.")


def pytest_collection_modifyitems(config, items):
    """Whatever needs a browser or Stan is slow. A test that is named runs in any case."""
    if config.getoption("--all") or any("::" in argument for argument in config.args):
        return
    slow = [
        item
        for item in items
        if item.get_closest_marker("slow") or {"server", "stan"} & set(item.fixturenames)
    ]
    config.hook.pytest_deselected(items=slow)
    items[:] = [item for item in items if item not in slow]


def pytest_terminal_summary(terminalreporter, config):
    if not config.getoption("--all"):
        terminalreporter.write_line(
            "Left out: the browser, Stan, and the longer statistical checks. Add --all to run them."
        )


@pytest.fixture(autouse=True, scope="session")
def one_thread_for_matrices():
    """They are small, and idle threads would spin on the other worker's core."""
    with threadpool_limits(1):
        yield


@pytest.fixture(autouse=True)
def private_workspace(tmp_path, monkeypatch):
    monkeypatch.setenv("TBWIV_HOME", str(tmp_path / "workspace"))


@pytest.fixture(scope="session")
def stan():
    """Compiled programs. Where PyPI has Stan that route is taken, so no other host is asked."""
    with pytest.MonkeyPatch.context() as patch:
        if "TBWIV_STAN_ROUTE" not in os.environ:
            patch.setenv("TBWIV_STAN_ROUTE", "pypi" if toolchain.HAS_PYPI_ROUTE else "installed")
        try:
            toolchain.set_up(lambda stage, fraction: None)
        except tbwiv.InputError as error:
            if toolchain.HAS_PYPI_ROUTE:
                raise
            pytest.skip(f"no route to Stan on this platform: {error}")


@pytest.fixture(scope="session")
def pbc_cohort():
    visits, subjects, columns = pbc()
    return tbwiv.load_cohort(visits, columns, subjects=subjects)


@pytest.fixture(scope="session")
def part_of_pbc():
    visits, subjects, columns = pbc()
    roles = replace(columns, covariates=(), hazard_covariates=("drug",))
    return tbwiv.load_cohort(visits[visits["id"] <= 50], roles, subjects=subjects[:50])


@pytest.fixture(scope="session")
def fitted_once(tmp_path_factory, worker_id):
    """``fit``, through a workspace that the run's workers share."""
    folder = tmp_path_factory.getbasetemp()
    return tbwiv.Workspace((folder if worker_id == "master" else folder.parent) / "fits").fit


@pytest.fixture(scope="session")
def pbc_fit(pbc_cohort, fitted_once):
    """The paper's P-spline model with current curvature, at the standard preset."""
    return fitted_once(pbc_cohort)


@pytest.fixture(scope="session")
def small_cohort():
    return tbwiv.simulate(2, n=80).cohort()


@pytest.fixture(scope="session")
def small_fits(small_cohort, fitted_once):
    models = [("smre", "none"), ("smre", "cumulative"), ("linear", "none")]
    return [fitted_once(small_cohort, tbwiv.ModelSpec(approach=a, wiv=w), SHORT) for a, w in models]
