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


@pytest.fixture(scope="module")
def client(tmp_path_factory):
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
            local_directory=str(tmp_path_factory.mktemp("dask")),
        ) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        yield client


def test_dask_runs_a_study_once_for_each_entry(client):
    def random_study(feeder):
        feeder.run(f"Set LoadMult={np.random.default_rng().uniform(0.5, 1)}")
        return feeder.solve().source_power

    answers = dssflow.map_feeders(random_study, [SCRIPTS[1]] * 5, executor=client.get_executor())
    assert len(set(answers)) == 5


class Keeper(Executor):
    """Keeps dask from forgetting results, as a slow collection of garbage does now and then."""

    def __init__(self, client):
        self.client, self.kept = client, []

    def submit(self, *task):
        self.kept.append(self.client.submit(*task))
        return self.client.get_executor().submit(*task)


def test_dask_reads_a_rewritten_script_again(client, tmp_path):
    executor = Keeper(client)
    for name in ("first", "second"):
        (tmp_path / "a.dss").write_text(f"New Circuit.{name}")
        assert dssflow.map_feeders(attrgetter("name"), ["a.dss"], executor=executor) == [name]


def test_dask_takes_equal_parts_of_a_batch_for_tasks_of_their_own(client):
    circuit, executor = dssflow.load(SCRIPTS[1]), Keeper(client)
    found = circuit.solve_batch(np.ones((4, 1)), executor=executor)
    assert len({future.key for future in executor.kept}) == 4
    np.testing.assert_allclose(found.voltages, circuit.solve_batch(np.ones((4, 1))).voltages)


def test_a_dask_client_is_not_an_executor(client):
    with pytest.raises(dssflow.DSSError, match="get_executor"):
        dssflow.map_feeders(repr, SCRIPTS, executor=client)


def test_a_dask_cluster_that_loses_a_worker(client, tmp_path):
    workers = set(client.run(os.getpid).values())
    assert_same_batch(Saboteur(client.get_executor(), tmp_path / "lost"))
    assert int((tmp_path / "lost").read_text()) in workers
    scripts = SCRIPTS * 3
    executor = Saboteur(client.get_executor(), tmp_path / "lost again")
    names = dssflow.map_feeders(attrgetter("name"), scripts, executor=executor)
    assert names == [script.stem for script in scripts]
    assert (tmp_path / "lost again").exists()
