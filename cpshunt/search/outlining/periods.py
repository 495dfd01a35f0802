"""A first draft from outlines, one period at a time. What they leave out is then placed train by train."""

from itertools import accumulate

from attrs import evolve

from cpshunt.model.draft import Draft
from cpshunt.model.outline.runs import sidings_of
from cpshunt.model.situation import Situation
from cpshunt.search.construct.insertion import place_all
from cpshunt.search.construct.matching import periods, rematched
from cpshunt.search.outlining.briefs import Briefing
from cpshunt.search.outlining.outline import Outlined, Outliner
from cpshunt.search.parameters import PARAMETERS
from cpshunt.search.stepper import Stepper


def is_full(situation: Situation) -> bool:
    """Whether the yard gets so full that placing one train at a time would shut the others out."""
    comings = [(source.time, situation.consist(source.whole).length) for source in situation.sources.values()]
    goings = [(sink.time, -situation.consist(sink.key).length) for sink in situation.sinks.values()]
    peak = max(accumulate(length for _, length in sorted(comings + goings)), default=0)
    room = sum(situation.world.yard.track[track].length for track in sidings_of(situation))
    return PARAMETERS.full * room <= peak <= room


def outline_period(stepper: Stepper, frozen: Draft, sources: list[str], sinks: list[str], work: float) -> Outlined:
    """First with every train, and if that is impossible with as many as can be."""
    brief = Briefing(stepper.session.situation, frozen, (), stepper.rng).brief(sources, sinks, halts=2)
    for firm in (True, False):
        if stepper.running and (outliner := Outliner.of(stepper, evolve(brief, firm=firm))):
            status = outliner.park(work if firm else work / 4)
            if outliner.values:
                return outliner.read(outliner.serve(work))
            if status != "infeasible":
                break
    return Outlined("unknown")


def from_outlines(stepper: Stepper, work: float) -> Draft | None:
    """None if an outline finds nothing within the `work`."""
    situation, draft = stepper.session.situation, Draft()
    stepper.session.stage = "outlining the whole period"
    for sources, sinks in periods(situation, list(situation.sources), list(situation.sinks)):
        if sources:
            outlined = outline_period(
                stepper, draft.without(set(draft.deferred), keep_matches=False), sources, sinks, work
            )
            if outlined.draft is None:
                return None
            draft = outlined.draft
    if draft.deferred or len(draft.blocks_of) < len(situation.sources) or len(draft.blocks_in) < len(situation.sinks):
        draft = place_all(stepper, rematched(stepper, draft, set(draft.deferred), {}))
    return draft
