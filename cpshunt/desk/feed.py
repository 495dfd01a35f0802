"""Polls GTFS-Realtime trip updates, and raises the news that the plan does not absorb."""

import threading
import traceback
from collections.abc import Mapping, Sequence
from contextlib import suppress

from cpshunt.checker.check import check
from cpshunt.desk.clock import real_time
from cpshunt.desk.fetching import FeedSource, Unreachable
from cpshunt.desk.news import feed_mark
from cpshunt.desk.records import Outdated, Request, Revision
from cpshunt.desk.service import Desk
from cpshunt.domain.clock import DAY, duration_text
from cpshunt.domain.disruption import Delay, Disruption
from cpshunt.domain.errors import InputError
from cpshunt.domain.plan import Plan
from cpshunt.domain.scenario import Scenario
from cpshunt.domain.validate import printable
from cpshunt.formats.gtfs.realtime import FeedNews, read_feed_news
from cpshunt.history.informed import informed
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


class Feed:
    """All that the feed has raised is one incident, which is replaced when the feed changes its mind."""

    def __init__(self, desk: Desk, source: FeedSource) -> None:
        self.desk, self.source = desk, source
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
            read = read_feed_news(data, revision.plan, now=now, schedule=self.source.schedule, tolerance=TOLERANCE)
            if (age := self._age(read, revision.plan, now)) > STALE_AFTER:
                old = f"{age // DAY:.0f} days" if age >= 2 * DAY else duration_text(int(age) // 60 * 60)
                self._show("stale", f"it is {old} old, so it is not used")
            elif read.empty:
                self._show("empty", "it has no trip updates")
            elif not read.matched:
                self._show("unmatched", read.summary(), warnings=read.warnings)
            else:
                absorbed = [news_text(item, revision.plan.world) for item in self._take(read.news, revision, now)]
                self._show("ok", read.summary(), absorbed, read.warnings)
        except InputError as error:
            self._show("broken", str(error))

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

    def _take(self, news: Sequence[Disruption], revision: Revision, now: int) -> list[Disruption]:
        """Returns what is absorbed. Delays that are harmless one by one may not be so together."""
        dismissed = self.desk.store.marks("dismissed")
        absorbed: list[Disruption] = []
        raised: list[Disruption] = []
        for item in news:
            if not _among(item, dismissed):
                (absorbed if is_absorbed(revision, now, [*absorbed, item]) else raised).append(item)
        # The repair must know of the absorbed news too, or it could plan on times that no longer hold.
        wanted = [*raised, *absorbed] if raised else []
        waiting = next((incident for incident in self.desk.state.incidents.values() if incident.from_feed), None)
        shown = dict(map(feed_mark, waiting.request.news)) if waiting else {}
        still_said = shown.keys() <= dict(map(feed_mark, news)).keys()
        if raised and still_said and all(_among(item, shown) for item in raised):
            return absorbed
        with suppress(Outdated):  # the controller was quicker; the next poll starts from their plan
            if waiting:
                self.desk.dismiss(waiting.id, WHO, "superseded")
            if wanted:
                self.desk.report(lambda plan: self._request(plan, revision, wanted), WHO, from_feed=True)
        return absorbed

    def _request(self, plan: Plan, revision: Revision, news: Sequence[Disruption]) -> Request:
        if plan is not revision.plan:
            raise Outdated("the plan has changed since the feed was read")
        now = self.desk.now()
        return Request(now, informed(plan, now, news).disruptions[len(plan.disruptions) :])
