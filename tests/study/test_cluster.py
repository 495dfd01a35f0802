"""A real Dask scheduler and two workers, each a process of this test that listens on 127.0.0.1 only."""

import json
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import pytest
from distributed import Client

from cpshunt.study.risks import Risks
from cpshunt.study.runner import Running
from cpshunt.study.stress import stress
from tests.study.plans import small_plan

LOOPBACK = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
RUNS = 24
RISKS = Risks(kinds=(("delay", 1), ("close", 1), ("cancel", 1)))


@pytest.fixture
def cluster(tmp_path):
    processes = []

    def start(command, *flags):
        words = [sys.executable, "-m", f"distributed.cli.dask_{command}", *flags, *LOOPBACK]
        with open(tmp_path / f"{command}{len(processes)}.log", "w") as log:
            processes.append(subprocess.Popen(words, cwd=Path(__file__).parents[2], stdout=log, stderr=log))
        return processes[-1]

    try:
        scheduler, address = start("scheduler", "--port", "0", "--scheduler-file", tmp_path / "scheduler"), None
        while address is None:
            assert scheduler.poll() is None
            time.sleep(0.1)
            with suppress(OSError, ValueError):
                address = json.loads((tmp_path / "scheduler").read_text())["address"]
        flags = ("--nthreads", "1", "--no-nanny", "--local-directory", tmp_path)
        workers = {name: start("worker", address, "--name", name, *flags) for name in ("one", "two")}
        with Client(address, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
            yield address, client, workers
    finally:
        for process in processes:
            process.kill()
            process.wait()


@pytest.mark.parametrize("moment", ["while it works", "before its results are fetched"])
def test_a_cluster_that_loses_a_worker_gives_the_result_of_a_local_study(cluster, moment):
    address, client, workers = cluster
    lost = []

    def kill_a_busy_worker(done, total):
        if done and not lost:
            for worker, tasks in client.processing().items():
                if tasks and not lost:
                    workers[client.scheduler_info()["workers"][worker]["name"]].kill()
                    lost.extend(tasks)

    def kill_a_worker_that_has_finished(done, total):
        if done and not lost:
            while any(client.processing().values()):
                time.sleep(0.05)
            worker, tasks = max(client.has_what().items(), key=lambda held: len(held[1]))
            workers[client.scheduler_info()["workers"][worker]["name"]].kill()
            lost.extend(tasks)
            while len(client.nthreads()) > 1:
                time.sleep(0.05)

    def verdicts(running):
        (plan,) = stress([("plan", small_plan())], RUNS, 1, RISKS, 0.2, running).plans
        return [{key: value for key, value in outcome.items() if key != "seconds"} for outcome in plan.outcomes]

    kill = kill_a_busy_worker if moment == "while it works" else kill_a_worker_that_has_finished
    on_cluster = verdicts(Running(scheduler=address, progress=kill))
    assert lost
    assert len(client.scheduler_info()["workers"]) == 1
    assert {outcome["outcome"] for outcome in on_cluster} == {"absorbed", "repaired", "conceded"}
    assert on_cluster == verdicts(Running(workers=1))
