"""Any solution of an outline is a sound plan, but for the few rules that it leaves to the finer model."""

from collections import Counter
from random import Random

from attrs import evolve

from cpshunt.checker.check import check
from cpshunt.domain.plan import Plan
from cpshunt.drafts.outlined import outlined_actions
from cpshunt.drafts.situation import situation_after
from cpshunt.model.draft import Draft
from cpshunt.model.outline.build import build_outline
from cpshunt.model.sat.runner import Runner
from cpshunt.model.solution import Values
from cpshunt.search.outlining.briefs import Briefing
from tests.kit import FUZZ
from tests.search.wild import Wild

UNKNOWN_TO_IT = {"safety", "protection", "failure", "reparking"}


def solution(seed):
    night, rng = Wild(seed).scenario(), Random(seed)
    situation = situation_after(Plan(night), night.start)
    if not situation.sources:
        return None
    loosened = [key for key in situation.sources if rng.random() < 0.5]
    brief = Briefing(situation, Draft(), loosened, rng).brief(list(situation.sources), list(situation.sinks))
    outline = build_outline(situation, evolve(brief, firm=False))
    standing = {key for key, source in situation.sources.items() if not source.arrival}
    if outline is None or standing - {one.source.key for one in outline.sources}:
        return None
    choices = [index for index, variable in enumerate(outline.model.variables) if "[0,1]" in variable]
    whims = [(choice, rng.choice((-1, 1))) for choice in rng.sample(choices, min(30, len(choices)))]
    found = Runner().solve(outline.model, [outline.left_out, outline.skipped, whims], seconds=1e9, effort=0.01)
    return Plan(night, tuple(outlined_actions(situation, outline, Values(found.values)))) if found.values else None


def test_a_solution_for_a_random_objective_has_no_conflict_and_is_punctual():
    faults, with_kind, checked = {}, Counter(), 0
    for seed in range(3 * FUZZ):
        if plan := solution(seed):
            report = check(plan)
            checked += 1
            with_kind.update({action.kind for action in plan.actions})
            wrong = [finding for finding in report.conflicts if finding.rule not in UNKNOWN_TO_IT]
            wrong += [finding for finding in report.concessions if finding.rule in ("late-departure", "held-arrival")]
            if wrong:
                faults[seed] = f"{wrong[0].rule}: {wrong[0].message}"
    assert faults == {}
    assert checked >= FUZZ
    assert with_kind.keys() >= {"arrive", "move", "reverse", "split", "combine", "service", "depart"}
