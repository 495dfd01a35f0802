"""Workers in processes of their own. Each course here lets the first worker wait for what the second does."""

import logging
import os
import sys
import threading
import time
import warnings
from types import SimpleNamespace

import pytest

from cpshunt.checker.check import check
from cpshunt.domain.plan import Plan
from cpshunt.search.construct.insertion import inserted
from cpshunt.search.construct.salvage import completed
from cpshunt.search.result import Options
from cpshunt.search.run import search
from cpshunt.search.session import Session
from cpshunt.search.stepper import Stepper
from cpshunt.search.workers import spares
from cpshunt.search.workers.link import Link
from cpshunt.search.workers.partner import LostWorkerWarning
from tests.search.plans import three_trains


def session_of(**fields):
    return Session(Plan(three_trains().scenario), 0, Options(600, workers=2, **fields), time.monotonic())


def wait_until(stepper, happened):
    while stepper.running and not happened():
        time.sleep(0.01)


def only_the_second_plans(stepper):
    if stepper.number:
        completed(stepper, inserted(stepper))
    wait_until(stepper, lambda: stepper.number == 0 and stepper.session.settled)


def the_second_hears_of_the_plan(stepper):
    if stepper.number:
        wait_until(stepper, lambda: stepper.session.best)
        raise LookupError(os.getpid(), stepper.session.best.report.trips)
    completed(stepper, inserted(stepper))
    wait_until(stepper, lambda: False)


def the_second_warns(stepper):
    if stepper.number:
        warnings.warn("from afar", UserWarning, stacklevel=1)
    only_the_second_plans(stepper)


def the_second_logs(stepper):
    if stepper.number:
        logging.getLogger("cpshunt.search.step").info("tried %d ways", 3)
        logging.getLogger("cpshunt.search.step").debug("below the level")
    only_the_second_plans(stepper)


def test_a_plan_from_another_process_becomes_the_best():
    session = session_of(progress=lambda _: None)  # which cannot be pickled, and need not be
    search(session, only_the_second_plans)
    assert check(session.best.plan).clean
    assert session.freed == {"x1", "x2", "z1"}


def test_plans_reach_the_other_process_and_its_faults_come_back():
    with pytest.raises(LookupError) as raised:
        search(session_of(), the_second_hears_of_the_plan)
    process, trips = raised.value.args
    assert (trips, process != os.getpid()) == (6, True)
    assert "in worker 2" in raised.value.__notes__[0]
    if os.name == "posix":
        with pytest.raises(ProcessLookupError):
            os.kill(process, 0)


def test_the_last_plan_is_sent_before_a_worker_may_say_that_it_has_ended():
    session, sending, sent = session_of(), threading.Event(), []
    stepper = Stepper(session, 0)
    completed(stepper, inserted(stepper))

    def send_slowly(message):
        sending.set()
        time.sleep(0.2)
        sent.append(message)

    link = Link(session, SimpleNamespace(send=send_slowly))
    teller = threading.Thread(target=link.tell_gain)
    teller.start()
    sending.wait()
    link.tell_gain()
    assert [message.draft for message in sent] == [session.best.draft]
    teller.join()


def started_processes(caplog):
    return [int(message.split()[-1]) for message in caplog.messages if " started as process " in message]


def test_a_search_takes_the_worker_that_stands_by(caplog, monkeypatch):
    monkeypatch.setattr(spares, "usable_cores", lambda: 2)
    with caplog.at_level(logging.INFO, "cpshunt"), spares.standing_by(2, "cpshunt.search.solve"):
        before = started_processes(caplog)
        with pytest.raises(LookupError) as raised:
            search(session_of(), the_second_hears_of_the_plan)
    assert before == started_processes(caplog) == [raised.value.args[0]]


@pytest.mark.skipif(os.name != "posix", reason="signal 0 only asks whether a process is there")
def test_workers_that_no_search_takes_are_ended_and_never_outnumber_the_cores(caplog, monkeypatch):
    monkeypatch.setattr(spares, "usable_cores", lambda: 3)
    with caplog.at_level(logging.INFO, "cpshunt"), spares.standing_by(8, "cpshunt.search.solve"):
        pass
    assert len(started_processes(caplog)) == 2
    for process in started_processes(caplog):
        with pytest.raises(ProcessLookupError):
            os.kill(process, 0)


def test_a_warning_from_another_process_is_passed_on():
    with pytest.warns(UserWarning, match="from afar"):
        search(session_of(), the_second_warns)


def test_the_log_of_another_process_is_passed_on(caplog):
    with caplog.at_level(logging.INFO, "cpshunt"):
        search(session_of(), the_second_logs)
    assert [r.getMessage() for r in caplog.records if r.name == "cpshunt.search.step"] == ["worker 2: tried 3 ways"]
    assert any(message.startswith("worker 2 started") for message in caplog.messages)


def test_a_sitecustomize_that_prints_loses_no_worker_and_reaches_no_output(monkeypatch, tmp_path, capfd):
    marker = tmp_path / "loaded"
    (tmp_path / "sitecustomize.py").write_text(f"print('welcome', flush=True); open({str(marker)!r}, 'w').close()")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    session = session_of()
    with warnings.catch_warnings(action="error"):
        search(session, only_the_second_plans)
    assert marker.exists()
    assert session.best.report.clean
    assert capfd.readouterr().out == ""


class TheSecondDies:
    """`seen` is the first worker's list of warnings."""

    def __init__(self, seen):
        self.seen = seen

    def __reduce__(self):
        return os._exit, (3,)

    def __call__(self, stepper):
        wait_until(stepper, lambda: len(self.seen))
        completed(stepper, inserted(stepper))


def test_the_search_goes_on_with_a_warning_when_a_worker_dies():
    session = session_of()
    with pytest.warns(LostWorkerWarning, match="worker 2 ended with status 3") as seen:
        search(session, TheSecondDies(seen))
    assert session.best.report.clean


def test_the_search_goes_on_with_a_warning_when_a_worker_cannot_start(monkeypatch, tmp_path):
    monkeypatch.setattr(sys, "executable", str(tmp_path / "missing"))
    session = session_of()
    with pytest.warns(LostWorkerWarning, match="worker 2 could not start") as seen:
        search(session, TheSecondDies(seen))
    assert session.best.report.clean
