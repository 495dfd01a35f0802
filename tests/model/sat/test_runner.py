import signal
import threading

import pytest

from cpshunt.model.sat.cp import Model
from cpshunt.model.sat.runner import Runner, sat


@pytest.mark.parametrize(("stopped", "effort"), [(True, 1), (False, 0), (False, 1)])
def test_a_bound_holds_however_soon_the_solver_stops(stopped, effort):
    """5 - x is 0 at x = 5."""
    model, runner = Model(), Runner()
    x = model.new_int(0, 5)
    if stopped:
        runner.stop()
    assert runner.lower_bound(model, [(x.plus(-5), -1)], effort=effort) == 0


def test_ctrl_c_stops_a_solver_that_the_main_thread_has_started(monkeypatch):
    stopped, deaf = threading.Event(), []

    class Endless:
        def set_parameters(self, _):
            pass

        def solve(self, _):
            deaf.append(threading.current_thread() is threading.main_thread())
            signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
            stopped.wait(30)

        def stop_search(self):
            stopped.set()

    monkeypatch.setattr(sat, "SolveWrapper", Endless)
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            Runner().solve(Model(), [], seconds=60, effort=60)
    finally:
        signal.signal(signal.SIGINT, before)
    assert (stopped.is_set(), deaf) == (True, [False])
