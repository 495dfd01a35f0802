"""The local processes of a study."""

import os
import subprocess
import sys
import time
from functools import partial
from pathlib import Path

from cpshunt.study.pool import LostWorker, in_processes
from tests.study.errands import print_and_hear_ctrl_c

ROOT = Path(__file__).resolve().parents[2]


def test_a_worker_ignores_ctrl_c_prints_nothing_and_is_used_again(capfd):
    done = dict(in_processes({"a": print_and_hear_ctrl_c, "b": print_and_hear_ctrl_c}, 1))
    assert done["a"] == done["b"] != os.getpid()
    assert capfd.readouterr() == ("", "")


def test_each_death_costs_one_piece_of_work():
    work = {str(n): partial(os._exit, n) if n % 2 else partial(pow, n, 2) for n in range(6)}
    done = dict(in_processes(work, 2))
    assert [done[key] for key in "024"] == [0, 4, 16]
    assert [(type(done[key]), str(done[key])) for key in "135"] == [
        (LostWorker, f"its process ended with status {key}") for key in "135"
    ]


def test_a_message_larger_than_a_socket_holds_goes_both_ways():
    assert dict(in_processes({"big": partial(bytes.upper, b"a" * 5_000_000)}, 1)) == {"big": b"A" * 5_000_000}


def test_a_busy_worker_ends_when_its_caller_is_killed(tmp_path):
    program = (
        "import functools, pathlib, sys; from cpshunt.study.pool import in_processes; from tests.study import errands\n"
        "list(in_processes({'': functools.partial(errands.wait_for_ever, pathlib.Path(sys.argv[1]))}, 1))"
    )
    told = tmp_path / "told"
    with subprocess.Popen([sys.executable, "-c", program, told], cwd=ROOT, stderr=subprocess.PIPE) as caller:
        while not told.exists() and caller.poll() is None:
            time.sleep(0.02)
        caller.kill()
        # The worker shares the caller's stderr, so the pipe only closes when both have gone.
        assert caller.communicate(timeout=120) == (None, b"")
    assert told.exists()
