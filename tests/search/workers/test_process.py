"""The channel to a worker."""

import socket
import subprocess
import sys
from pathlib import Path

import pytest

from cpshunt.search.workers.process import Channel, ChannelClosed


@pytest.mark.parametrize("unread", [False, True], ids=["closed", "reset"])
def test_a_channel_whose_other_end_has_gone_says_so_on_receiving_and_not_on_sending(unread):
    """With a message left unread the system raises OSError, as Windows does for every dead process."""
    ours, theirs = map(Channel, socket.socketpair())
    if unread:
        ours.send("never read")
    theirs.close()
    with pytest.raises(ChannelClosed) as raised:
        ours.receive()
    assert not unread or isinstance(raised.value.__cause__, OSError)
    ours.send("into the void")
    ours.close()


def test_half_a_message_is_no_message():
    ours, theirs = socket.socketpair()
    with ours:
        with theirs:
            theirs.sendall((100).to_bytes(8) + b"cut off")
        with pytest.raises(ChannelClosed):
            Channel(ours).receive()


def test_a_program_whose_standard_streams_are_closed_can_start_a_worker():
    program = (
        "import functools, os, sys; from cpshunt.study.pool import in_processes; os.close(0); os.close(1)\n"
        "os._exit(dict(in_processes({'sum': functools.partial(sum, (3, 4))}, 1))['sum'])"
    )
    assert subprocess.run([sys.executable, "-c", program], cwd=Path(__file__).resolve().parents[3]).returncode == 7
