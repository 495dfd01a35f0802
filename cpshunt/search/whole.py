"""Small problems are solved whole: for the proof, and with ever wider choices while something is conceded."""

import logging

from attrs import evolve

from cpshunt.checker.records import Cost
from cpshunt.model.aims import Aim, concessions_first, earliest_tasks, least_cost
from cpshunt.model.draft import Draft
from cpshunt.model.formations import cheapest_formation
from cpshunt.model.situation import Situation
from cpshunt.search.scoping.scopes import EVERYTHING, Reach, Selection, scope_of
from cpshunt.search.session import Checked
from cpshunt.search.stepper import Step, Stepper

log = logging.getLogger(__name__)

LARGEST = 8  # units
SPARE_MOVES = 2
STAGE_DRAWS = 6
FUTILE_LEVELS = 2  # widening ends once so many levels in a row are proved to concede no less
LIMITS = (
    f"each train makes at most {SPARE_MOVES} moves more than its tasks need, splits at one place at most and combines "
    "at one place at most, and the other limits in the manual's page on the model apply"
)
PUNCTUAL = Reach(SPARE_MOVES, 1, tracks=EVERYTHING, routes=EVERYTHING, matches=EVERYTHING, resplit=True, push_ups=True)


def _reach_to_beat(situation: Situation, cost: Cost) -> Reach:
    """A better plan concedes no more than the best one does, which bounds its lateness."""
    weights, horizon = situation.world.weights, situation.world.end - situation.now
    cheapest_second = min(weights.late_departure, weights.held_arrival)
    if any(cost.losses) or not (cheapest_second and weights.cancelled_departure and weights.turned_away_arrival):
        return evolve(PUNCTUAL, lateness=horizon, drop=True, formations=EVERYTHING)
    reach = evolve(PUNCTUAL, lateness=min(horizon, cost.service // cheapest_second), drop=cost.service > 0)
    return (
        evolve(reach, formations=EVERYTHING) if reach.drop and cheapest_formation(situation) <= cost.service else reach
    )


def _widened(situation: Situation, reach: Reach, level: int) -> list[Reach]:
    """With twice the spare moves of the level before. Stages are drawn, so long trains need several tries."""
    wide = evolve(reach, spare_moves=SPARE_MOVES + 2 ** (level - 1), coupled_moves=1 + level)
    wide = evolve(wide, unit_by_unit=True, shared_gates=True)
    sizes = [len(source.units) for source in situation.sources.values()]
    longest = max([0, *sizes, *(len(sink.slots) for sink in situation.sinks.values())])
    return [wide, *[evolve(wide, restage=True)] * (STAGE_DRAWS * (longest > 2))]


def _step(
    stepper: Stepper, draft: Draft, reach: Reach, work: float, aim: Aim = least_cost
) -> tuple[Step, Checked | None]:
    """Free everything."""
    session, situation = stepper.session, stepper.session.situation
    chosen = Selection(
        sources=[key for key in situation.sources if reach.drop or key in draft.blocks_of],
        sinks=[key for key in situation.sinks if key not in draft.served],
        passing=list(situation.delayable) if reach.drop and reach.lateness else [],
    )
    step = stepper.step(draft, scope_of(situation, draft, session.baseline, chosen, reach, stepper.rng), work, aim=aim)
    return step, session.offer(step.draft) if step.draft else None


def has_no_clean_plan(stepper: Stepper, draft: Draft, work: float) -> bool:
    """Whether it is proved, within `LIMITS`, that something must be conceded. The session keeps the best plan found.

    Trains run on time or not at all, which is far easier to settle than the least lateness.
    """
    narrow = evolve(PUNCTUAL, drop=True)
    for reach in (narrow, *_widened(stepper.session.situation, narrow, 1)):
        step, checked = _step(stepper, draft, reach, work, least_cost if reach is narrow else concessions_first)
        if step.concedes_at_most(0) or (reach is narrow and (checked is None or step.status != "optimal")):
            return False
    return True


class WholeProblem:
    """Remembers how far it has got, so that it can go on with more work."""

    def __init__(self, stepper: Stepper) -> None:
        self.stepper, self.session, self.situation = stepper, stepper.session, stepper.session.situation
        self.level = self.futile = 0
        self.unsettled: Reach | None = None  # a wider model that has gained, and may yet save work

    def solve(self, work: float) -> bool:
        """Returns whether the best plan is proved optimal within the model's limits, and wider ones are no use."""
        session, situation = self.session, self.situation
        if session.best is None or len(situation.history) > LARGEST or len(situation.sinks) > 2 * LARGEST:
            return False
        if not self.level and not self._prove(session.best, work):
            return False
        self.level = max(1, self.level)
        if session.open_concessions(session.best):
            self.stepper.prove_what_is_unavoidable()
        while session.open_concessions(session.best) and self.futile < FUTILE_LEVELS:
            before = session.best.cost.concessions
            if not self._widen(session.best, work):
                return False
            gained = session.best.cost.concessions < before
            self.level, self.futile = self.level + (not gained), 0 if gained else self.futile + 1
        if self.unsettled and _step(self.stepper, session.best.draft, self.unsettled, work)[0].status != "optimal":
            return False
        self.unsettled = None
        return session.proof != "none"

    def _prove(self, best: Checked, work: float) -> bool:
        """Returns whether the solver settled the narrowest model."""
        session, situation = self.session, self.situation
        step, checked = _step(self.stepper, best.draft, _reach_to_beat(situation, best.cost), work, earliest_tasks)
        if checked is None or step.status != "optimal":
            return False
        # Some robustness terms are only estimated in the model, so its optimum need not be the checker's.
        weights = situation.world.weights
        coupled = any(len(source.units) > 1 for source in situation.sources.values())
        estimated = weights.tight_move or (weights.unlike_neighbours and coupled)
        if not estimated and session.best and session.best.cost <= checked.cost:
            session.proof, session.limits = "optimal-within-limits", LIMITS
        return True

    def _widen(self, best: Checked, work: float) -> bool:
        """Returns whether this level has gained, or is settled."""
        settled = True
        log.info("solving the whole problem at level %d of widening", self.level)
        for reach in _widened(self.situation, _reach_to_beat(self.situation, best.cost), self.level):
            step, checked = _step(self.stepper, best.draft, reach, work, concessions_first)
            if checked and checked.cost.concessions < best.cost.concessions:
                narrower = _reach_to_beat(self.situation, checked.cost)
                self.unsettled = evolve(
                    reach, restage=False, lateness=narrower.lateness, drop=narrower.drop, formations=narrower.formations
                )
                return True
            settled &= step.status in ("optimal", "infeasible")
        return settled
