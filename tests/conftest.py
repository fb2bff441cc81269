import contextlib
import os
import shutil
from pathlib import Path

import numpy as np
import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(autouse=True, scope="session")
def away_from_the_sources(tmp_path_factory):
    """For the fixtures that several tests share, which run before those have their folders."""
    with contextlib.chdir(tmp_path_factory.mktemp("shared")):
        yield


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    """Reports land in the current directory, so every test has one of its own."""
    monkeypatch.chdir(tmp_path)


@pytest.fixture(autouse=True)
def strict_comparisons(monkeypatch):
    """numpy's own assert_allclose passes on NaN against NaN, and on arrays that hold nothing."""
    compare = np.testing.assert_allclose

    def assert_allclose(actual, desired, *tolerances, equal_nan=False, **options):
        __tracebackhide__ = True
        assert np.size(actual) and np.size(desired), "there is nothing to compare"
        compare(actual, desired, *tolerances, equal_nan=equal_nan, **options)

    monkeypatch.setattr(np.testing, "assert_allclose", assert_allclose)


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
