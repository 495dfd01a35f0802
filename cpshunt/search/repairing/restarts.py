"""The course of a repair: it widens in rings for as long as it concedes something that might be avoided."""

from collections import Counter
from collections.abc import Iterable
from functools import partial
from itertools import count

from attrs import frozen

from cpshunt.checker.cost import price_of
from cpshunt.checker.records import Finding
from cpshunt.model.draft import Draft
from cpshunt.search.construct.insertion import RINGS, inserted, place_all
from cpshunt.search.construct.matching import matched_afresh, rematched
from cpshunt.search.construct.salvage import completed
from cpshunt.search.lns.focus import Focus
from cpshunt.search.lns.improve import Improver, Patience
from cpshunt.search.lns.neighbours import Neighbours
from cpshunt.search.parameters import PARAMETERS
from cpshunt.search.repairing.mend import mend
from cpshunt.search.repairing.stall import Stall
from cpshunt.search.run import improve_and_prove
from cpshunt.search.scoping.scopes import EVERYTHING, Reach, Selection, scope_of
from cpshunt.search.session import Checked
from cpshunt.search.starts import Starts
from cpshunt.search.stepper import Stepper

NEARBY = Patience(conceding=1.0, clean=0.0)
REBUILT = Patience(conceding=0.6, clean=0.0)
AFRESH = Patience(conceding=1.2, clean=0.0)


@frozen
class Repairing:
    """The course of a worker that repairs a plan."""

    broken: frozenset[str]  # sources
    since: int  # when the old orders first fail

    def __call__(self, stepper: Stepper) -> None:
        session, stall = stepper.session, Stall(stepper)
        restarts = _Restarts(stepper, stall.limit)
        if stepper.number == 0 or (session.best is None and not restarts.has_time_for(session.situation.sources)):
            with stepper.until(lambda: session.settled or stall()):
                draft = mend(stepper, self.broken, self.since)
            mended = completed(stepper, draft)
            with stepper.keeping_back(PARAMETERS.tidying_share), stepper.until(stall):
                improve_and_prove(stepper, mended, NEARBY, PARAMETERS.whole_repair_work)
        if session.proof == "none":
            with stepper.keeping_back(PARAMETERS.tidying_share), stepper.until(stall):
                restarts.run()
            with stepper.until(partial(stall.is_overdue, PARAMETERS.tidying_overtime)):
                _tidy(stepper)


def _restore_times(stepper: Stepper, checked: Checked) -> None:
    """All changed trains slide at once, since each may have taken the old time of another."""
    situation, draft = stepper.session.situation, checked.draft
    focus = Focus(stepper.session, checked, stepper.rng, 0)
    keys = focus.near.journeys_of(focus.blocks_of(tuple(change.unit for change in checked.changes)))
    scope = scope_of(situation, draft, stepper.baseline, Selection(sliding=keys), Reach(radius=EVERYTHING), stepper.rng)
    if stepper.running and (restored := stepper.step(draft, scope, PARAMETERS.restoring_work).draft):
        stepper.session.offer(restored)


def _tidy(stepper: Stepper) -> None:
    """Each unit that may have a needless change or detour gets a little work, and again after each gain."""
    session = stepper.session
    if session.best and len(session.needless_changes(session.best)) >= PARAMETERS.many_changed:
        _restore_times(stepper, session.best)
    while stepper.running and (best := session.best):
        units = {*(change.unit for change in session.needless_changes(best)), *session.detoured(best)}
        work = min(PARAMETERS.tidying_work_per_unit * len(units), PARAMETERS.most_tidying_work)
        Improver(stepper, best, Patience(conceding=0.0, clean=work)).run(work)
        if not session.best.calms(best):
            return


class _Restarts:
    """Restarts, to leave a local minimum: around one concession, or a whole period afresh."""

    def __init__(self, stepper: Stepper, limit: float) -> None:
        self.stepper, self.session, self.situation = stepper, stepper.session, stepper.session.situation
        self.limit = limit
        self.match_penalties: Counter[tuple[str, str]] = Counter()
        self.starts, self.drafts = Starts(stepper, self.session.baseline), count()

    @property
    def loses_trains(self) -> bool:
        return self.session.best is not None and self.session.best.cost.lost_trains > 0

    def units_in(self, sources: Iterable[str]) -> int:
        return sum(len(self.situation.sources[key].units) for key in sources)

    def has_time_for(self, sources: Iterable[str]) -> bool:
        """A shorter limit counts as the usual one, since dispatching is then the likeliest way to lose no train."""
        return self.units_in(sources) ** 2 / PARAMETERS.units_squared_per_second <= self.limit

    def run(self) -> None:
        stepper, session = self.stepper, self.session
        while stepper.running and session.best is None:
            with stepper.unguided():
                self.improve(self.new_draft(), AFRESH)
        for turn in count():
            if not (stepper.running and (best := session.best) and (concessions := session.open_concessions(best))):
                return
            finding = stepper.rng.choice(concessions)
            period = self.period_of(best.draft, finding)
            takes_turns = session.workers == 1 or (self.loses_trains and not stepper.number)
            if (turn if takes_turns else stepper.number + 1) % 2 == 0 and self.has_time_for(period):
                self.start_afresh(best.draft, period)
            else:
                self.rebuild(best, finding)

    def period_of(self, draft: Draft, finding: Finding) -> list[str]:
        """The trains that are there for a concession, and all whom they meet: in a week, about one night's."""
        near, sources = Neighbours(self.situation, draft, self.stepper.rng), self.situation.sources
        owners = [self.situation.source_of[unit].time for unit in finding.units if unit in self.situation.source_of]
        times = [finding.start, *owners]
        times += [time for block in near.placed(min(times), max(times)) for time in near.span(block)]
        start, end = min(times) - PARAMETERS.lull, max(times) + PARAMETERS.lull
        met = {block.source for block in near.placed(start, end)}
        return [key for key, source in sources.items() if key in met or start <= source.time <= end]

    def new_draft(self) -> Draft:
        """Every other one is dispatched, which is quicker. The model places the others, and weighs lateness.

        In a crowded yard that may take all the time, so while trains are lost it is left to the first worker.
        """
        stepper, session = self.stepper, self.session
        if next(self.drafts) % 2 and not (stepper.number and self.loses_trains):
            return inserted(stepper)
        stepper.prove_what_is_unavoidable()
        work = PARAMETERS.hopeless_dispatching_work if any(session.least_conceded) else PARAMETERS.redispatching_work
        return self.starts.next_plan(work).draft

    def start_afresh(self, draft: Draft, sources: list[str]) -> None:
        """The old orders may be what stands in the way."""
        with self.stepper.unguided():
            if len(sources) == len(self.situation.sources):
                self.improve(self.new_draft(), AFRESH)
            else:
                self.improve(place_all(self.stepper, matched_afresh(self.stepper, draft, sources)), AFRESH)

    def rebuild(self, best: Checked, finding: Finding) -> None:
        """Take out the trains around a concession, match them anew and put them back one by one."""
        situation, rng = self.situation, self.stepper.rng
        focus = Focus(self.session, best, rng, rng.choice((0, 1, 2, 3, 5)))
        own, (chosen, _) = focus.blocks_of(finding.units), focus.around(finding)
        for block in own if rng.random() < PARAMETERS.penalising_share else ():
            for unit in situation.units(block):
                self.match_penalties[unit, best.draft.matches[block].sink or ""] += price_of(finding, situation.world)
        sources = {*chosen.sources, *(block.source for block in (*own, *chosen.blocks))}
        draft = rematched(self.stepper, best.draft, sources, self.match_penalties)
        self.improve(place_all(self.stepper, draft, RINGS[:5], give_up=True), REBUILT)

    def improve(self, draft: Draft, patience: Patience) -> None:
        if not draft.deferred and (checked := self.session.offer(draft)):
            Improver(self.stepper, checked, patience, alone=True).run()
