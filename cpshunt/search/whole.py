"""Small problems are solved whole, for the proof."""

from attrs import evolve

from cpshunt.checker.records import Cost
from cpshunt.model.draft import Draft
from cpshunt.model.situation import Situation
from cpshunt.search.scoping.scopes import EVERYTHING, Reach, Selection, scope_of
from cpshunt.search.session import Checked
from cpshunt.search.stepper import Step, Stepper

LARGEST = 8  # units
SPARE_MOVES = 2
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
        return evolve(PUNCTUAL, lateness=horizon, drop=True)
    return evolve(PUNCTUAL, lateness=min(horizon, cost.service // cheapest_second), drop=cost.service > 0)


def _step(stepper: Stepper, draft: Draft, reach: Reach, work: float) -> tuple[Step, Checked | None]:
    """Free everything."""
    session, situation = stepper.session, stepper.session.situation
    chosen = Selection(
        sources=[key for key in situation.sources if reach.drop or key in draft.blocks_of],
        sinks=[key for key in situation.sinks if key not in draft.blocks_in],
        passing=list(situation.delayable) if reach.drop and reach.lateness else [],
    )
    step = stepper.step(draft, scope_of(situation, draft, session.baseline, chosen, reach, stepper.rng), work)
    return step, session.offer(step.draft) if step.draft else None


def has_no_clean_plan(stepper: Stepper, draft: Draft, work: float) -> bool:
    """Whether it is proved, within `LIMITS`, that something must be conceded. The session keeps the best plan found.

    Trains run on time or not at all, which is far easier to settle than the least lateness.
    """
    step, checked = _step(stepper, draft, evolve(PUNCTUAL, drop=True), work)
    return checked is not None and step.status == "optimal" and not step.concedes_at_most(0)


def solve_whole(stepper: Stepper, work: float) -> bool:
    """Returns whether the best plan is now proved optimal within the model's limits."""
    session, situation = stepper.session, stepper.session.situation
    if session.best is None or len(situation.history) > LARGEST or len(situation.sinks) > 2 * LARGEST:
        return False
    step, checked = _step(stepper, session.best.draft, _reach_to_beat(situation, session.best.cost), work)
    # Some robustness terms are only estimated in the model, so its optimum need not be the checker's.
    weights = situation.world.weights
    estimated = weights.tight_move or (
        weights.unlike_neighbours and any(len(s.units) > 1 for s in situation.sources.values())
    )
    if checked is None or step.status != "optimal" or estimated or checked.cost != session.best.cost:
        return False
    session.proof, session.limits = "optimal-within-limits", LIMITS
    return True
