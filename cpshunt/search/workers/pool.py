"""Runs a search on its workers, while the calling thread reports progress and listens for Ctrl-C."""

from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import closing

from cpshunt.search.session import Session
from cpshunt.search.stepper import Stepper
from cpshunt.search.workers.garbage import seldom_collected
from cpshunt.search.workers.partner import Course, Partner

# Starting a process slows this one, and many searches are over before it could help.
HEAD_START = 0.15
HEAD_START_IN_REPAIR = 0.35  # even over a spare, whose plans are made afresh and change more


def run_workers(session: Session, course: Course) -> bool:
    """The search ends when the first worker does. Returns whether it was interrupted."""
    first = Stepper(session, 0)
    partners = [Partner(session, course, number) for number in range(1, session.workers)]
    futures: list[Future[None]] = []
    interrupted = False

    def join_in(partner: Partner) -> None:
        with closing(partner):
            session.finished.wait(HEAD_START_IN_REPAIR if session.repairing else HEAD_START * (not partner.has_started))
            if not session.finished.is_set() and not (session.repairing and session.settled):
                partner.run()

    def note_the_end(future: Future[None]) -> None:
        if future is futures[0] or future.exception():
            session.finished.set()

    with seldom_collected(), ThreadPoolExecutor(1 + len(partners)) as pool:
        try:
            futures.append(pool.submit(first.follow, course))
            futures += [pool.submit(join_in, partner) for partner in partners]
            for future in futures:
                future.add_done_callback(note_the_end)
            while not session.finished.wait(0.1):
                session.report_progress()
                first.keep_watch()
        except KeyboardInterrupt:
            interrupted = True
        finally:
            session.finished.set()
            for partner in partners:
                partner.stop()
            while True:
                first.runner.stop()
                if not wait(futures, timeout=0.01).not_done:
                    break
        for future in futures:
            future.result()
    session.out_of_time, session.work = not first.time_left, first.work
    return interrupted
