import contextlib
import os
import shutil
import signal
from pathlib import Path

import numpy as np
import pytest
from hypothesis import HealthCheck, settings

from dssflow.model.core.model import Model
from dssflow.solver.machine_code import is_worth_it

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")

ON_EACH_KERNEL = (
    *("app/direct", "parity", "solver/controls", "solver/injections", "solver/recorders"),
    "solver/studies",
)


@pytest.fixture(autouse=True, scope="session")
def away_from_the_sources(tmp_path_factory):
    """For the fixtures that several tests share, which run before those have their folders."""
    with contextlib.chdir(tmp_path_factory.mktemp("shared")):
        yield


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    """Reports land in the current directory, so every test has one of its own."""
    monkeypatch.chdir(tmp_path)


def pytest_generate_tests(metafunc):
    folder = metafunc.definition.path.parent.relative_to(Path(__file__).parent).as_posix()
    if folder.startswith(ON_EACH_KERNEL):
        metafunc.parametrize("kernel", ["scipy", "numba"], indirect=True)


@pytest.fixture(autouse=True)
def kernel(request, monkeypatch):
    """What solves, however small the job and whatever ran before it."""
    name = getattr(request, "param", "scipy")
    monkeypatch.setenv("DSSFLOW_NUMBA", "0" if name == "scipy" else "always")
    if name == "numba":
        pytest.importorskip("numba")
        assert is_worth_it(Model(), 0), "the machine code did not load"
    return name


@pytest.fixture(autouse=True)
def strict_comparisons(monkeypatch):
    """numpy's own assert_allclose passes on NaN against NaN, and on arrays that hold nothing."""
    compare = np.testing.assert_allclose

    def assert_allclose(actual, desired, *tolerances, equal_nan=False, **options):
        __tracebackhide__ = True
        assert np.size(actual) and np.size(desired), "there is nothing to compare"
        compare(actual, desired, *tolerances, equal_nan=equal_nan, **options)

    monkeypatch.setattr(np.testing, "assert_allclose", assert_allclose)


@pytest.fixture
def heeds_ctrl_c():
    """A job in the background starts with the signal ignored."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


@pytest.fixture(scope="session")
def corpus():
    """A clone of electricdss-tst. It may be read-only."""
    root = os.environ.get("DSSFLOW_CORPUS")
    if not root:
        pytest.skip("set DSSFLOW_CORPUS to a clone of dss-extensions/electricdss-tst")
    return Path(root).resolve()


@pytest.fixture(scope="session")
def ieee_feeders(corpus, tmp_path_factory):
    """A writable copy of the stock IEEE test feeders, whose scripts write reports."""
    copy = tmp_path_factory.mktemp("corpus") / "IEEETestCases"
    shutil.copytree(corpus / "Version8/Distrib/IEEETestCases", copy, copy_function=shutil.copyfile)
    for folder, _, _ in os.walk(copy):
        os.chmod(folder, 0o755)
    return copy
