"""Keeps the sessions of two processes in step: each tells the other of the better plans that it finds."""

import logging
import threading
import warnings

from attrs import frozen

from cpshunt.model.draft import Draft
from cpshunt.search.session import Session
from cpshunt.search.workers.process import Channel, ChannelClosed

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
    """One side of the trade. The other side's warnings and log records are given here as if they were our own."""

    def __init__(self, session: Session, channel: Channel) -> None:
        self.session, self._channel = session, channel
        self._known: tuple[int, ...] | None = None  # the cost of the best plan that the other side has
        self._telling = threading.Lock()

    def tell_gain(self) -> None:
        """Returns once the best plan has been sent, by this thread or another, so that no `Ended` overtakes it."""
        with self._telling:
            if (best := self.session.best) and self._is_news(best.cost):
                self._channel.send(_Gain(best.draft, best.cost, frozenset(self.session.freed)))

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
                message = self._channel.receive()
            except ChannelClosed:
                return None
            if isinstance(message, Ended):
                return message
            if isinstance(message, Warning):
                warnings.warn(message, stacklevel=1)
            elif isinstance(message, logging.LogRecord):
                logging.getLogger(message.name).handle(message)
            elif session.best is None or message.cost < session.best.cost:
                self._is_news(message.cost)
                session.freed.update(message.freed)
                session.offer(message.draft)

    def _is_news(self, cost: tuple[int, ...]) -> bool:
        if self._known is not None and self._known <= cost:
            return False
        self._known = cost
        return True
