"""Studies through executors: threads, processes, and a dask cluster that loses a worker."""

import multiprocessing
import os
from concurrent.futures import Executor, ProcessPoolExecutor, ThreadPoolExecutor, wait
from operator import attrgetter

import numpy as np
import pytest

import dssflow
from support import CASES

SCRIPTS = [CASES / name for name in ("ieee37.dss", "ieee13.dss", "ieee123.dss")]
SCALE = np.random.default_rng(0).uniform(0.3, 1.1, (90, 91))


def assert_same_batch(executor):
    circuit = dssflow.load(SCRIPTS[2])
    circuit.solve()
    found, wanted = (circuit.solve_batch(SCALE, 1e-10, executor=each) for each in (executor, None))
    assert found.converged.all()
    np.testing.assert_allclose(found.voltages, wanted.voltages, rtol=1e-8)


def assert_maps_feeders(executor):
    names = dssflow.map_feeders(attrgetter("name"), SCRIPTS, executor=executor)
    assert names == ["ieee37", "ieee13", "ieee123"]


def test_without_an_executor():
    assert_maps_feeders(None)
    with pytest.raises(dssflow.DSSError, match="list of files"):
        dssflow.map_feeders(repr, SCRIPTS[0])


def test_threads():
    with ThreadPoolExecutor(2) as executor:
        assert_same_batch(executor)
        assert_maps_feeders(executor)


def test_processes_and_an_error_that_comes_back_with_its_place(tmp_path):
    (tmp_path / "bad.dss").write_text("new circuit.c\nnew line.a lenght=1\n")
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as executor:
        assert_same_batch(executor)
        with pytest.raises(dssflow.UnknownNameError, match="did you mean") as caught:
            dssflow.map_feeders(repr, [SCRIPTS[0], "bad.dss"], executor=executor)
    assert caught.value.line == 2


class Saboteur(Executor):
    """Once some tasks are done, the worker that takes the next dies with it in hand."""

    def __init__(self, executor, marker):
        self.executor, self.marker, self.futures = executor, str(marker), []

    def submit(self, function, *arguments):
        marker = self.marker

        def fatal(*arguments):
            if not os.path.exists(marker):
                with open(marker, "w") as file:
                    file.write(str(os.getpid()))
                os._exit(1)
            return function(*arguments)

        if len(self.futures) == 6:
            wait(self.futures[:3])
        task = fatal if len(self.futures) == 6 else function
        self.futures.append(self.executor.submit(task, *arguments))
        return self.futures[-1]


def test_a_dask_cluster_that_loses_a_worker(tmp_path):
    distributed = pytest.importorskip("distributed")
    with (
        distributed.LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            host="127.0.0.1",
            scheduler_port=0,
            dashboard_address=None,
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
            worker_dashboard_address=None,
            local_directory=str(tmp_path),
        ) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        workers = set(client.run(os.getpid).values())
        assert_same_batch(Saboteur(client.get_executor(), tmp_path / "lost"))
        assert int((tmp_path / "lost").read_text()) in workers
        assert_maps_feeders(client.get_executor())
        with pytest.raises(dssflow.DSSError, match="get_executor"):
            dssflow.map_feeders(repr, SCRIPTS, executor=client)
