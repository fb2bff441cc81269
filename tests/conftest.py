import os
import shutil
from pathlib import Path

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


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    """Reports land in the current directory, so every test has one of its own."""
    monkeypatch.chdir(tmp_path)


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
