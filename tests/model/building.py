"""Models built straight from a plan, without the search."""

from cpshunt.checker.check import check
from cpshunt.checker.replay.events import replay
from cpshunt.domain.plan import Plan
from cpshunt.drafts.adopt import adopt
from cpshunt.drafts.orders import actions_of
from cpshunt.drafts.situation import situation_after
from cpshunt.model.builder import build_model
from cpshunt.model.sat.runner import QUICK, Runner
from cpshunt.model.scope import Scope
from cpshunt.model.solution import Values, read_draft
from cpshunt.search.scoping.ways import sliding


def adopted(plan):
    """The situation and draft of a plan, and whether the draft holds all of it."""
    situation = situation_after(Plan(plan.scenario), plan.scenario.start)
    draft, unsound = adopt(situation, replay(plan), plan.actions)
    return situation, draft, not unsound


def in_place(draft, radius=0):
    """A scope in which every rule sees every journey, but nothing moves further than `radius`."""
    return Scope({key: sliding(journey, radius) for key, journey in draft.journeys.items()}, passing=set(draft.held_up))


def answer(situation, draft, scope, tuning=""):
    """The checker's report on the model's best plan, or None if the model has none."""
    build = build_model(situation, draft, scope)
    found = Runner().solve(build.model, list(build.costs), seconds=1e9, effort=5, tuning=f"{QUICK} {tuning}")
    if found.status == "infeasible":
        return None
    actions = actions_of(situation, read_draft(build, Values(found.values)), prompt=False)
    return check(Plan(situation.world, tuple(actions)))
