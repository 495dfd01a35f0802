import signal
import sys
import time

from cpshunt.desk.solving import worker


def test_a_stop_that_lands_in_a_finaliser_still_stops_the_job(monkeypatch):
    own = worker._Worker(None)

    class Doomed:
        def __del__(self):
            own.stopped = 1
            own.interrupt()

    def work(job, tell):
        Doomed()
        time.sleep(5)

    monkeypatch.setattr(worker, "work", work)
    monkeypatch.setattr(sys, "unraisablehook", own.interrupt_again)
    before = signal.signal(signal.SIGINT, own.interrupt)
    try:
        assert own.attempt(1, None).stopped
    finally:
        signal.signal(signal.SIGINT, before)
