"""Every solution of the model is a sound plan, and not only the sensible ones that its own objective leads to."""

from random import Random

import pytest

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


@pytest.mark.parametrize("seed", range(FUZZ))
def test_a_solution_for_a_random_objective_has_no_conflict_and_no_hidden_cost(seed):
    # The model only estimates two prices, and may read a mirrored train's planned units from its better end.
    night, rng = weighed(Wild(seed).scenario(), tight_move=0, unlike_neighbours=0), Random(seed)
    night = weighed(night, rematch=0) if night.rules.mirrored_departures else night
    situation = situation_after(Plan(night), 0)
    passing = [train.id for train in night.passing]
    everything = Selection(sources=list(situation.sources), sinks=list(situation.sinks), passing=passing)
    reach = Reach(spare_moves=1, coupled_moves=1, resplit=True, lateness=END, drop=True)
    build = build_model(situation, Draft(), scope_of(situation, Draft(), None, everything, reach, rng))
    choices = [index for index, variable in enumerate(build.model.variables) if "[0,1]" in variable]
    for _ in range(3):
        whims = [(choice, rng.choice((-1, 1))) for choice in rng.sample(choices, min(30, len(choices)))]
        found = Runner().solve(build.model, [build.costs[1], whims], seconds=1e9, effort=0.01)
        assert found.status != "infeasible"
        if found.status == "unknown":
            continue
        values = Values(found.values)
        report = check(Plan(night, tuple(actions_of(situation, read_draft(build, values), prompt=False))))
        assert report.conflicts == ()
        charged = [values.total(terms) for terms in build.costs]
        assert list(report.cost) <= charged, report.terms
