"""A worker process and the channel to it, for searches and for studies.

A worker is a fresh interpreter: it inherits no locks, and unlike one from multiprocessing it does not import the
caller's main module again. It talks over a socket pair, since whatever Python loads at its start may print on stdout.
"""

import logging
import os
import pickle
import signal
import socket
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import Any

log = logging.getLogger(__name__)

HEADER_BYTES = 8  # each message starts with its length
GRACE_SECONDS = 5  # for a process to end once its channel has closed
_PROGRAM = f"import sys; sys.path[:] = sys.argv[1:]; from {__name__} import _work; _work()"


class ChannelClosed(Exception):
    """The process at the other end has gone."""


class Channel:
    """Carries pickled messages both ways. Any thread may send, and one receives."""

    def __init__(self, end: socket.socket) -> None:
        end.settimeout(None)  # whatever default the program has set
        self._end = end
        self._sending = threading.Lock()

    def fileno(self) -> int:
        return self._end.fileno()

    def send(self, message: object) -> None:
        """If the other side has gone, it is `receive` that says so."""
        body = pickle.dumps(message)
        with self._sending, suppress(OSError):
            self._end.sendall(len(body).to_bytes(HEADER_BYTES) + body)

    def receive(self) -> Any:
        size = int.from_bytes(self._read(HEADER_BYTES))
        return pickle.loads(self._read(size))

    def close(self) -> None:
        self._end.close()

    def _read(self, size: int) -> bytearray:
        content = bytearray()
        while len(content) < size:
            try:
                piece = self._end.recv(size - len(content))
            except OSError as error:  # a reset: always on Windows, and elsewhere if messages were left unread
                raise ChannelClosed from error
            if not piece:
                raise ChannelClosed
            content += piece
        return content


class WorkerProcess:
    """Runs `serve(channel)` in another process. Raises OSError if that cannot start.

    `serve` is a function of an importable module. The worker does not hear Ctrl-C, which is the caller's to handle.
    """

    def __init__(self, name: str, serve: Callable[[Channel], None]) -> None:
        if not sys.executable or getattr(sys, "frozen", False):
            raise OSError("this program has no Python interpreter to run")
        ours, theirs = socket.socketpair()
        with theirs:
            try:
                self._process = _start(theirs)
            except BaseException:
                ours.close()
                raise
        self.name, self.channel = name, Channel(ours)
        self.channel.send(serve)
        log.info("%s started as process %d", name, self._process.pid)

    def kill(self) -> None:
        """From any thread. The one that receives then finds the channel closed."""
        self._process.kill()

    def close(self) -> None:
        self.kill()
        self._process.wait()
        self.channel.close()

    def ending(self) -> str:
        """How it ended, once its channel has closed."""
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(GRACE_SECONDS)
        self.close()
        return f"ended with status {self._process.returncode}"


if sys.platform == "win32":

    def _start(end: socket.socket) -> subprocess.Popen[bytes]:
        # A socket is shared with one process by its id, and the python.exe of a virtual environment only launches
        # another. So start that one, and tell it of the environment as the launcher would.
        python = getattr(sys, "_base_executable", sys.executable)
        process = subprocess.Popen(
            [python, "-c", _PROGRAM, *map(str, sys.path)],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            env=None if python == sys.executable else {**os.environ, "__PYVENV_LAUNCHER__": sys.executable},
            creationflags=subprocess.CREATE_NEW_PROCESS_GROUP,
        )
        assert process.stdin
        with process.stdin:
            process.stdin.write(end.share(process.pid))
        return process

    def _own_end() -> socket.socket:
        return socket.fromshare(sys.stdin.buffer.read())

else:

    def _start(end: socket.socket) -> subprocess.Popen[bytes]:
        import fcntl

        # If the shell has closed a standard stream, the socket may have taken its number.
        number = fcntl.fcntl(end, fcntl.F_DUPFD_CLOEXEC, 3)
        try:
            return subprocess.Popen(
                [sys.executable, "-c", _PROGRAM, *map(str, sys.path)],
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                env={**os.environ, "CPSHUNT_CHANNEL": str(number)},
                pass_fds=[number],
                start_new_session=True,
            )
        finally:
            os.close(number)

    def _own_end() -> socket.socket:
        return socket.socket(fileno=int(os.environ.pop("CPSHUNT_CHANNEL")))


def _work() -> None:
    """The worker's side."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    end = _own_end()
    end.set_inheritable(False)
    channel = Channel(end)
    with suppress(ChannelClosed):
        channel.receive()(channel)
