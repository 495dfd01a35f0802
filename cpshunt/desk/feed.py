"""Polls GTFS-Realtime trip updates, and raises the news that the plan does not absorb."""

import threading
import traceback
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress

from cpshunt.checker.check import check
from cpshunt.desk.clock import real_time
from cpshunt.desk.fetching import FeedSource, Unreachable
from cpshunt.desk.news import feed_mark
from cpshunt.desk.records import Outdated, Revision, Source
from cpshunt.desk.service import Desk
from cpshunt.desk.state import State
from cpshunt.domain.clock import DAY, duration_text
from cpshunt.domain.disruption import Delay, Disruption, TrainDisruption
from cpshunt.domain.errors import InputError
from cpshunt.domain.plan import Plan
from cpshunt.domain.scenario import Scenario
from cpshunt.domain.validate import printable
from cpshunt.formats.gtfs.realtime import FeedNews, read_feed_news
from cpshunt.report.data import Data
from cpshunt.report.news import news_text
from cpshunt.study.draws import Draw
from cpshunt.study.stress import as_it_runs

STALE_AFTER = 300  # seconds
TOLERANCE = 60  # a prediction that moves by less is the same news
SMALL = 300  # a larger change is raised even if it breaks nothing, or the orders would show the wrong time
WHO = "feed"


def _largest_shift(old: Scenario, new: Scenario) -> int:
    pairs = ((old.arrival, new.arrival), (old.departure, new.departure))
    return max((abs(now[name].time - was[name].time) for was, now in pairs for name in was.keys() & now), default=0)


def is_absorbed(revision: Revision, now: int, news: Sequence[Disruption]) -> bool:
    """In the sense of a stress test: trains come and go at their new times, and no other order changes."""
    if not all(isinstance(item, Delay) for item in news):
        return False
    running = as_it_runs(revision.plan, Draw((), now, tuple(news)))
    if _largest_shift(revision.plan.world, running.world) > SMALL:
        return False
    report, known = check(running), revision.report
    return len(report.conflicts) <= len(known.conflicts) and report.cost.concessions <= known.cost.concessions


def _among(item: Disruption, marks: Mapping[str, int]) -> bool:
    subject, seconds = feed_mark(item)
    return subject in marks and abs(marks[subject] - seconds) < TOLERANCE


def _has_run(item: TrainDisruption, state: State) -> bool:
    """A tick outweighs any prediction."""
    kind = "arrive" if item.event == "arrival" else "depart"
    orders = (order for order in state.revision.plan.actions if (order.kind, order.train) == (kind, item.train))
    return any(order.id in state.ticks and state.progress[order.id] == "done" for order in orders)


def _newer_word(item: TrainDisruption, read: FeedNews, plan: Plan) -> str:
    """What a message says instead of earlier news. One that is silent on the train takes nothing back."""
    said = [other for other in read.news if (other.event, other.train) == (item.event, item.train)]
    if said:
        return "" if _among(said[0], dict([feed_mark(item)])) else news_text(said[0], plan.world)
    unchanged = any((skip.train, skip.reason) == (item.train, "unchanged") for skip in read.skipped)
    return f"train {item.train} runs as the plan has it" if unchanged else ""


class Feed:
    """All that the feed has raised is one incident. A piece of it gives way only to a newer word on its train."""

    def __init__(self, desk: Desk, source: FeedSource, source_for: Callable[[Plan], FeedSource] | None = None) -> None:
        """`source_for` gives the source for a later period, whose trips are others."""
        self.desk, self.source, self._source_for = desk, source, source_for
        self._period = desk.state.first_revision
        self._stopping = threading.Event()
        self._timestamp: int | None = None
        self._renewed = desk.wall()  # when the timestamp last changed
        self._paused_until = 0.0  # at the server's request
        self._show("waiting", "not read yet")

    def start(self) -> None:
        threading.Thread(target=self._run, name="feed", daemon=True).start()

    def stop(self) -> None:
        self._stopping.set()

    def _run(self) -> None:
        while not self._stopping.is_set():
            try:
                self.poll()
            except Exception as error:  # the desk goes on, and so does the polling
                if not self._stopping.is_set():
                    traceback.print_exc()
                    self._show("broken", f"{type(error).__name__}: {error}")
            self._stopping.wait(self.source.interval)

    def _show(self, state: str, message: str, absorbed: Sequence[str] = (), warnings: Sequence[str] = ()) -> None:
        status: Data = {"source": self.source.label, "state": state, "message": printable(message)}
        self.desk.show_feed(status | {"absorbed": list(absorbed), "warnings": list(warnings)})

    def poll(self) -> None:
        if self.desk.wall() < self._paused_until:
            return
        try:
            data = self.source.fetch()
        except Unreachable as error:
            self._paused_until = self.desk.wall() + error.pause
            asked = f"; it asks for a pause of {duration_text(round(error.pause))}" if error.pause else ""
            self._show("unreachable", f"{error}{asked}")
            return
        revision, now = self.desk.state.revision, self.desk.now()
        try:
            self._follow_period()
            read = read_feed_news(data, revision.plan, now=now, schedule=self.source.schedule, tolerance=TOLERANCE)
            if (age := self._age(read, revision.plan, now)) > STALE_AFTER:
                old = f"{age // DAY:.0f} days" if age >= 2 * DAY else duration_text(int(age) // 60 * 60)
                self._show("stale", f"it is {old} old, so it is not used")
            elif read.empty:
                self._show("empty", "it has no trip updates")
            elif not read.matched:
                self._show("unmatched", read.summary(), warnings=read.warnings)
            else:
                absorbed = [news_text(item, revision.plan.world) for item in self._take(read, revision, now)]
                self._show("ok", read.summary(), absorbed, read.warnings)
        except InputError as error:
            self._show("broken", str(error))

    def _follow_period(self) -> None:
        state = self.desk.state
        if self._source_for and state.first_revision != self._period:
            self.source, self._period = self._source_for(state.revision.plan), state.first_revision

    def _age(self, read: FeedNews, plan: Plan, now: int) -> float:
        """A recording of the plan's own day is as old as the yard's clock says, and any other feed as the real one."""
        wall, scenario = self.desk.wall(), plan.scenario
        if read.timestamp is None:
            return 0
        if read.timestamp != self._timestamp:
            self._timestamp, self._renewed = read.timestamp, wall
        taken = real_time(scenario, read.timestamp) if scenario.clock.day else None
        if taken is not None and scenario.start - DAY <= taken <= scenario.end:
            return max(now - taken, wall - self._renewed)
        return wall - read.timestamp

    def _take(self, read: FeedNews, revision: Revision, now: int) -> list[Disruption]:
        """Returns what is absorbed. Delays that are harmless one by one may not be so together."""
        dismissed, state = self.desk.store.marks("dismissed"), self.desk.state
        absorbed: list[Disruption] = []
        raised: list[Disruption] = []
        for item in read.news:
            if not _among(item, dismissed) and not _has_run(item, state):
                (absorbed if is_absorbed(revision, now, [*absorbed, item]) else raised).append(item)
        waiting = {piece: piece.content for piece in state.waiting if piece.source.from_feed}
        pieces = {piece: item for piece, item in waiting.items() if isinstance(item, TrainDisruption)}
        newer = {piece: word for piece, item in pieces.items() if (word := _newer_word(item, read, revision.plan))}
        shown = dict(feed_mark(item) for piece, item in pieces.items() if piece not in newer)
        # Small delays come and go with every poll, and would leave no proposal standing for long enough to be read.
        if all(_among(item, shown) for item in raised) and all(is_absorbed(revision, now, [pieces[p]]) for p in newer):
            return absorbed
        # The repair must know of the absorbed news too, or it could plan on times that no longer hold.
        fresh = [item for item in (*raised, *absorbed) if not _among(item, shown)] if raised or shown else []
        with suppress(Outdated), self.desk.changing() as latest:
            if latest.revision is not revision or latest.waiting != state.waiting:
                raise Outdated("the controller was quicker; the next poll starts from their decision")
            for piece, word in newer.items():
                self.desk.log_replacement(WHO, piece, word)
            if fresh:
                incident = next((incident for incident in latest.incidents.values() if incident.from_feed), None)
                self.desk.put_forward(fresh, Source(WHO, from_feed=True), list(newer), incident)
            else:
                self.desk.settle(list(newer), "superseded")
        return absorbed
