"""The course of a repair: it widens in rings for as long as it concedes something that might be avoided."""

from collections import Counter

from attrs import frozen

from cpshunt.checker.cost import price_of
from cpshunt.model.draft import Draft
from cpshunt.search.focus import Focus
from cpshunt.search.improve import Improver, Patience
from cpshunt.search.insertion import RINGS, place_all
from cpshunt.search.matching import rematched
from cpshunt.search.mend import mend
from cpshunt.search.run import completed, from_nothing, improve_and_prove
from cpshunt.search.session import Checked
from cpshunt.search.stepper import Stepper

NEARBY = Patience(conceding=1.0, clean=0.0, doubt=0.03)
REBUILT = Patience(conceding=0.6, clean=0.0)
AFRESH = Patience(conceding=1.2, clean=0.0)
WHOLE_WORK = 0.1
HOPE_A_UNIT = 0.3  # the work without a gain after which a concession is accepted, for each unit left to plan
TIDYING_SHARE = 0.12  # of the time limit, kept for undoing the changes that the search for a way out has made
TIDYING_A_UNIT = 0.08  # work without a gain, for each unit that might yet get its old orders back
UNITS_SQUARED_A_SECOND = 130  # planning afresh takes time that grows about as the square of the units


@frozen
class Repairing:
    broken: frozenset[str]  # sources

    def __call__(self, stepper: Stepper) -> None:
        session, escape = stepper.session, _Escape(stepper)
        if stepper.number == 0 or (session.best is None and not escape.has_time_to_start_afresh):
            mended = completed(session, mend(stepper, set(self.broken)))
            with stepper.keeping_back(TIDYING_SHARE):
                improve_and_prove(stepper, mended, NEARBY, WHOLE_WORK)
        if session.proof == "none":
            with stepper.keeping_back(TIDYING_SHARE):
                escape.run()
            _tidy(stepper)


def _tidy(stepper: Stepper) -> None:
    session = stepper.session
    while stepper.running and (best := session.best):
        work = TIDYING_A_UNIT * (1 + len(session.needless_changes(best)))
        if not Improver(stepper, best, Patience(conceding=0.0, clean=work)).run(2 * work):
            return


class _Escape:
    """Small steps get stuck, each start in a place of its own. So start again and again, from near and from far."""

    def __init__(self, stepper: Stepper) -> None:
        self.stepper, self.session = stepper, stepper.session
        self.units = len(self.session.situation.history)
        self.grudges: Counter[tuple[str, str]] = Counter()

    @property
    def has_time_to_start_afresh(self) -> bool:
        return self.units**2 / UNITS_SQUARED_A_SECOND <= self.session.options.time_limit

    def run(self) -> None:
        stepper, session = self.stepper, self.session
        rounds, least, last_gain = 0, None, stepper.work
        while stepper.running and (session.best is None or session.open_concessions(session.best)):
            if session.best and session.best.cost[:3] != least:
                least, last_gain = session.best.cost[:3], stepper.work
            # The first worker decides when the search is over.
            if stepper.number == 0 and stepper.work - last_gain >= HOPE_A_UNIT * self.units:
                return
            turn = rounds if session.workers == 1 else stepper.number
            if session.best is None or (turn % 2 == (session.workers > 1) and self.has_time_to_start_afresh):
                self.start_afresh()
            else:
                self.rebuild(session.best)
            rounds += 1

    def start_afresh(self) -> None:
        """The old orders may be what stands in the way."""
        with self.stepper.unguided():
            self.improve(from_nothing(self.stepper), AFRESH)

    def rebuild(self, best: Checked) -> None:
        """Take out the trains around a concession, match them anew and put them back one by one."""
        session, situation, rng = self.session, self.session.situation, self.stepper.rng
        finding = rng.choice(session.open_concessions(best) or best.report.concessions or [None])
        if finding is None:
            return
        focus = Focus(session, best, rng, rng.choice((0, 1, 2, 3, 5)))
        own, (chosen, _) = focus.blocks_of(finding.units), focus.around(finding)
        for block in own if rng.random() < 0.6 else ():
            for unit in situation.units(block):
                self.grudges[unit, best.draft.matches[block].sink or ""] += price_of(finding, situation.world.weights)
        sources = {*chosen.sources, *(block.source for block in (*own, *chosen.blocks))}
        draft = rematched(self.stepper, best.draft, sources, self.grudges)
        self.improve(place_all(self.stepper, draft, RINGS[:5], give_up=True), REBUILT)

    def improve(self, draft: Draft, patience: Patience) -> None:
        if not draft.deferred and (checked := self.session.offer(draft)):
            Improver(self.stepper, checked, patience, alone=True).run()
