"""Run a test once on each kernel, however small its job."""

import pytest

from dssflow.solver.flow import kernel as kernels


@pytest.fixture(params=["scipy", "numba"])
def kernel(request, monkeypatch):
    monkeypatch.setenv("DSSFLOW_NUMBA", "0" if request.param == "scipy" else "1")
    if request.param == "numba":
        pytest.importorskip("numba")
        monkeypatch.setattr(kernels, "_WORTH_IMPORTING", 0)
        monkeypatch.setattr(kernels, "_FEWEST_FAST_FLOWS", 0)
    return request.param
