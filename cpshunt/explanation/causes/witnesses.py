"""Confirms that a cause has no member to spare: without each one, a checked plan meets all the others."""

from collections.abc import Iterator

from attrs import evolve

from cpshunt.checker.check import check
from cpshunt.checker.records import Finding
from cpshunt.domain.plan import Action
from cpshunt.domain.scenario import Scenario
from cpshunt.explanation.trials import LOSSES, Trials
from cpshunt.explanation.variants import lifted, orphans, suppliers, without
from cpshunt.proofs.conditions.case import Cause, Demand, DemandKind

LONGEST_SEARCH = 2.0
TRAIN_OF: dict[str, DemandKind] = {
    "cancelled-departure": "departure",
    "late-departure": "departure",
    "other-formation": "departure",
    "turned-away-arrival": "arrival",
    "held-arrival": "arrival",
    "closing-stock": "closing",
}


def _meets(trials: Trials, actions: tuple[Action, ...], rest: set[Demand], dropped: Demand) -> bool:
    """Other trains run as planned or not at all. Only the dropped one may be late, or in another formation."""

    def is_excused(concession: Finding) -> bool:
        if concession.rule not in TRAIN_OF:
            return False
        train = Demand(TRAIN_OF[concession.rule], concession.trains[0])
        return train == dropped or (train not in rest and concession.rule in LOSSES)

    report = check(trials.plan_in(lifted(trials.world, trials.case.demands.keys() - rest), actions))
    return not report.conflicts and all(map(is_excused, trials.conceded(report)))


def _worlds(trials: Trials, rest: set[Demand], dropped: Demand) -> Iterator[Scenario]:
    """The other members with the arrivals that they need, and then with departures that make room."""
    case = trials.case
    kept = rest | suppliers(case.only(rest), rest)
    yield without(trials.world, case.demands.keys() - kept)
    kept |= {demand for demand in case.demands if demand.kind == "departure" and demand != dropped}
    world = without(trials.world, case.demands.keys() - kept)
    yield without(world, orphans(trials.case_in(world)) - rest)


def has_witness(trials: Trials, cause: Cause, dropped: Demand) -> bool:
    rest = set(cause.members) - {dropped}
    if any(_meets(trials, judged.plan.actions, rest, dropped) for judged in trials.known):
        return True
    return any(
        _meets(trials, trials.search(world, LONGEST_SEARCH).plan.actions, rest, dropped)
        for world in _worlds(trials, rest, dropped)
        if trials.has_time
    )


def confirmed(trials: Trials, cause: Cause) -> Cause:
    if cause.minimal or not trials.budget.left:
        return cause
    return evolve(cause, minimal=all(has_witness(trials, cause, member) for member in cause.members))
