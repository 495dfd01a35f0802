"""Solves an outline, and reads it back as a draft."""

import logging
from collections.abc import Collection

from attrs import evolve, frozen

from cpshunt.checker.check import report_on
from cpshunt.checker.replay.events import replay
from cpshunt.domain.plan import Action
from cpshunt.drafts.adopt import adopt
from cpshunt.drafts.orders import actions_of
from cpshunt.drafts.outlined import outlined_actions
from cpshunt.model.draft import Draft
from cpshunt.model.outline.build import Outline, build_outline
from cpshunt.model.outline.parts import Brief
from cpshunt.model.sat.cp import Lit, Terms
from cpshunt.model.sat.runner import CLIMBING, PRESOLVED, QUICK, RESTLESS, Answer, Status
from cpshunt.model.solution import Values
from cpshunt.search.session import Session
from cpshunt.search.stepper import Stepper

log = logging.getLogger(__name__)


@frozen
class Outlined:
    """`faulty` are the sources whose orders break a rule that the outline does not know. They are deferred."""

    status: Status
    draft: Draft | None = None
    faulty: frozenset[str] = frozenset()


def sound_draft(session: Session, future: list[Action], planned: set[str]) -> tuple[Draft, frozenset[str]]:
    """Of orders for the `planned` sources. Those that break a rule are deferred, and returned too."""
    situation, past = session.situation, session.past
    trace = replay(past.with_actions((*past.actions, *future)))
    draft, faulty = adopt(situation, trace, future)
    for conflict in report_on(trace).conflicts:
        log.debug("a first draft has a conflict: %s", conflict.message)
        faulty |= {situation.source_of[unit].key for unit in conflict.units if unit in situation.source_of}
    draft = draft.without(situation.sources.keys() - planned, keep_matches=False)
    faulty &= draft.blocks_of.keys()
    return draft.without(faulty, keep_matches=True), frozenset(faulty)


class Outliner:
    """One outline, solved in stages. Each stage starts from the solution of the one before."""

    def __init__(self, stepper: Stepper, brief: Brief, outline: Outline) -> None:
        self.stepper, self.brief, self.outline = stepper, brief, outline
        self.values: Values | None = None
        self.climbing = CLIMBING if stepper.number % 2 else RESTLESS  # neither is always the quicker

    @classmethod
    def of(cls, stepper: Stepper, brief: Brief) -> "Outliner | None":
        outline = build_outline(stepper.session.situation, brief)
        if outline:
            stepper.budget.charge_for_building(outline.model)
        return cls(stepper, brief, outline) if outline else None

    def total(self, terms: Terms) -> int:
        assert self.values
        return self.values.total(terms)

    def solve(self, aim: Terms, work: float, tuning: str, barred: Collection[Lit] = ()) -> Answer:
        stepper, model = self.stepper, self.outline.model
        with model.supposing(~lit for lit in barred):
            answer = stepper.budget.solve(model, [aim], work=work, seed=stepper.rng.randrange(2**30), tuning=tuning)
        if answer.values and (self.values is None or Values(answer.values).total(aim) <= self.total(aim)):
            self.values, model.hints = Values(answer.values), dict(enumerate(answer.values))
        size, reached = len(self.outline.sources), self.values and self.total(aim)
        log.debug("an outline of %d trains is %s at %s, with effort %.2f", size, answer.status, reached, answer.effort)
        return answer

    def keep(self, terms: Terms) -> None:
        """No later stage may make this sum worse."""
        self.outline.model.linear(terms, hi=self.total(terms))

    def park(self, work: float) -> Status:
        """Finds every train a place, without re-parking if that is enough."""
        outline, tuning = self.outline, PRESOLVED if work > 5 else QUICK
        status = self.solve(outline.left_out, work, tuning, outline.relocations).status
        if outline.relocations and (status == "infeasible" or (self.values and self.total(outline.left_out))):
            aim = outline.skipped if self.brief.firm else outline.left_out
            status = self.solve(aim, work, self.climbing).status
        if self.values:
            self.keep(outline.left_out)
        return status

    def serve(self, work: float) -> Status:
        """Gets the tasks done, one more at a time."""
        status: Status = "optimal"
        if self.total(self.outline.skipped):
            status = self.solve(self.outline.skipped, work, self.climbing).status
        self.keep(self.outline.skipped)
        return status

    def leave_room(self, work: float) -> None:
        """For later layers: the sidings that are slow to reach are taken first, by the simplest trips."""
        terms: list[tuple[Lit, int]] = []
        for source in self.outline.sources:
            quickest: dict[str, int] = {}
            for run in (option.run for option in source.trip.options) if source.trip else ():
                quickest[run.trip.destination] = min(run.seconds, quickest.get(run.trip.destination, run.seconds))
            for portion in source.portions:
                at = portion.stays[-1].at
                terms += [
                    (at[track], (max(quickest.values()) - time).bit_length())
                    for track, time in quickest.items()
                    if track in at
                ]
        self.solve(terms, work / 4, QUICK)

    def read(self, status: Status) -> Outlined:
        if self.values is None:
            return Outlined(status)
        session, frozen = self.stepper.session, self.brief.frozen
        situation = session.situation
        future = [*actions_of(situation, frozen, prompt=False), *outlined_actions(situation, self.outline, self.values)]
        planned = {one.source.key for one in self.outline.sources if self.values.holds(one.on)}
        draft, faulty = sound_draft(session, future, planned | frozen.blocks_of.keys())
        return Outlined(status, evolve(draft, held_up=frozen.held_up), faulty)
