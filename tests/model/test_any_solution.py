"""Every solution of the model is a sound plan, and not only the sensible ones that its own objective leads to."""

from collections import Counter
from random import Random

from cpshunt.checker.check import check
from cpshunt.domain.plan import Plan
from cpshunt.drafts.orders import actions_of
from cpshunt.drafts.situation import situation_after
from cpshunt.model.builder import build_model
from cpshunt.model.draft import Draft
from cpshunt.model.sat.runner import Runner
from cpshunt.model.solution import Values, read_draft
from cpshunt.search.scoping.scopes import Reach, Selection, scope_of
from tests.kit import FUZZ
from tests.search.solving import weighed
from tests.search.wild import END, Wild

FREEDOMS = ("push_ups", "unit_by_unit", "shared_gates", "restage")
SOLUTIONS_A_NIGHT = 3


def solutions(seed):
    """Plans of a random night for random objectives, each with the cost that the model charges for it."""
    # The model only estimates two prices, and may read a mirrored train's planned units from its better end.
    night, rng = weighed(Wild(seed).scenario(), tight_move=0, unlike_neighbours=0), Random(seed)
    night = weighed(night, rematch=0) if night.rules.mirrored_departures else night
    situation = situation_after(Plan(night), 0)
    passing = [train.id for train in night.passing]
    everything = Selection(sources=list(situation.sources), sinks=list(situation.sinks), passing=passing)
    freedoms = {name: rng.random() < 0.5 for name in FREEDOMS}
    reach = Reach(spare_moves=1, coupled_moves=1, resplit=True, lateness=END, drop=True, formations=2, **freedoms)
    build = build_model(situation, Draft(), scope_of(situation, Draft(), None, everything, reach, rng))
    choices = [index for index, variable in enumerate(build.model.variables) if "[0,1]" in variable]
    for _ in range(SOLUTIONS_A_NIGHT):
        whims = [(choice, rng.choice((-1, 1))) for choice in rng.sample(choices, min(30, len(choices)))]
        found = Runner().solve(build.model, [build.costs[1], whims], seconds=1e9, effort=0.01)
        assert found.status != "infeasible", f"seed {seed}"
        if found.status != "unknown":
            values = Values(found.values)
            actions = actions_of(situation, read_draft(build, values), prompt=False)
            yield Plan(night, tuple(actions)), tuple(values.total(terms) for terms in build.costs)


def test_a_solution_for_a_random_objective_has_no_conflict_and_no_hidden_cost():
    faults, checked, with_kind = {}, 0, Counter()
    for seed in range(FUZZ):
        for plan, charged in solutions(seed):
            report = check(plan)
            checked += 1
            with_kind.update({action.kind for action in plan.actions})
            if report.conflicts:
                faults[seed] = report.conflicts[0].message
            elif report.cost > charged:
                faults[seed] = f"it costs {tuple(report.cost)}, but the model charges {charged}"
    assert faults == {}
    # The floor: most draws end in a plan, and the plans do everything that the model can order.
    assert checked >= 0.8 * SOLUTIONS_A_NIGHT * FUZZ
    assert with_kind["move"] >= checked / 2
    assert with_kind.keys() >= {"arrive", "push-up", "reverse", "split", "combine", "service", "depart"}
