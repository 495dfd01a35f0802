"""Keeps the sessions of two processes in step: each tells the other of the better plans that it finds."""

import pickle
import threading
import warnings
from contextlib import suppress
from typing import IO

from attrs import frozen

from cpshunt.model.draft import Draft
from cpshunt.search.session import Session

PAUSE = 0.02  # between looks at the best plan


@frozen
class _Gain:
    draft: Draft
    cost: tuple[int, ...]
    freed: frozenset[str]


@frozen
class Ended:
    """The other side's search is over, by its own judgement or by a fault."""

    fault: Exception | None = None


class Link:
    def __init__(self, session: Session, incoming: IO[bytes], outgoing: IO[bytes]) -> None:
        self.session, self._incoming, self._outgoing = session, incoming, outgoing
        self._known: tuple[int, ...] | None = None  # the cost of the best plan that the other side has
        self._lock = threading.Lock()

    def send(self, message: object) -> None:
        # The listener is the one to notice that the other side has gone.
        with self._lock, suppress(OSError):
            self._outgoing.write(pickle.dumps(message))
            self._outgoing.flush()

    def tell_gain(self) -> None:
        if (best := self.session.best) and self._is_news(best.cost):
            self.send(_Gain(best.draft, best.cost, frozenset(self.session.freed)))

    def converse(self) -> Ended | None:
        """Trade plans until the other side ends. Returns None if it goes without a word."""
        over = threading.Event()

        def keep_telling() -> None:
            self.tell_gain()
            while not over.wait(PAUSE):
                self.tell_gain()

        teller = threading.Thread(target=keep_telling)
        teller.start()
        try:
            return self._listen()
        finally:
            over.set()
            teller.join()

    def _listen(self) -> Ended | None:
        session = self.session
        while True:
            try:
                message = pickle.load(self._incoming)
            except (EOFError, pickle.UnpicklingError):
                return None
            if isinstance(message, Ended):
                return message
            if isinstance(message, Warning):
                warnings.warn(message, stacklevel=1)
            elif session.best is None or message.cost < session.best.cost:
                self._is_news(message.cost)
                session.freed.update(message.freed)
                session.offer(message.draft)

    def _is_news(self, cost: tuple[int, ...]) -> bool:
        if self._known is not None and self._known <= cost:
            return False
        self._known = cost
        return True
