"""A draft from outlines, one period at a time."""

import math
from itertools import accumulate

from attrs import evolve

from cpshunt.model.draft import Draft
from cpshunt.model.outline.parts import Brief
from cpshunt.model.outline.runs import sidings_of
from cpshunt.model.situation import Situation
from cpshunt.search.construct.matching import match_first, periods, rematched
from cpshunt.search.outlining.briefs import Briefing, with_partners
from cpshunt.search.outlining.outline import Outlined, Outliner
from cpshunt.search.outlining.redraw import Redrawer
from cpshunt.search.parameters import PARAMETERS
from cpshunt.search.stepper import WORK_PER_STEP, Stepper


def fullness(situation: Situation) -> float:
    """The greatest share of the sidings' length that is ever taken."""
    comings = [(source.time, situation.consist(source.whole).length) for source in situation.sources.values()]
    goings = [(sink.time, -situation.consist(sink.key).length) for sink in situation.sinks.values()]
    peak = max(accumulate(length for _, length in sorted(comings + goings)), default=0)
    room = sum(situation.world.yard.track[track].length for track in sidings_of(situation))
    return peak / room if room else math.inf


def _layers(stepper: Stepper, sources: list[str], sinks: list[str]) -> list[tuple[list[str], list[str]]]:
    """A period that is too large for one outline, cut by a matching into layers of trains in order of arrival."""
    situation = stepper.session.situation
    units = sum(len(situation.sources[key].units) for key in sources)
    if units <= PARAMETERS.most_outlined:
        return [(sources, sinks)]
    matched, layers, taken = match_first(stepper, Draft(), sources, None), [list[str]()], set[str]()
    for key in sources:
        if sum(len(situation.sources[other].units) for other in layers[-1]) >= PARAMETERS.layer:
            layers.append([])
        layers[-1] += [other for other in with_partners(matched, [key]) if other not in taken]
        taken.update(layers[-1])
    return [
        (layer, [key for key in sinks if any(block.source in layer for block in matched.blocks_in.get(key, ()))])
        for layer in layers
        if layer
    ]


def _outlined(stepper: Stepper, brief: Brief, work: float) -> Outlined:
    """First with every train, and if that is impossible with as many as can be."""
    for firm in (True, False):
        if (
            stepper.running
            and not stepper.session.settled
            and (outliner := Outliner.of(stepper, evolve(brief, firm=firm)))
        ):
            status = outliner.park(work if firm else work / 4)
            if outliner.values:
                status = outliner.serve(work)
                if brief.expected:
                    outliner.leave_room(work)
                return outliner.read(status)
            if status != "infeasible" and not brief.frozen.journeys:
                break
    return Outlined("unknown")


def from_outlines(stepper: Stepper, work: float) -> Draft | None:
    """None if an outline finds nothing within the `work`. The sources that it leaves out are deferred."""
    situation, draft = stepper.session.situation, Draft()
    stepper.session.stage = "outlining the whole period"
    for period in periods(situation, list(situation.sources), list(situation.sinks)):
        layers = _layers(stepper, *period) if period[0] else []
        for sources, sinks in layers:
            frozen = draft.without(set(draft.deferred), keep_matches=False)
            brief = Briefing(situation, frozen, (), stepper.rng).brief(sources, sinks)
            planned = {*sources, *sinks, *frozen.blocks_of, *frozen.blocks_in}
            expected = tuple(key for layer in layers for keys in layer for key in keys if key not in planned)
            outlined = _outlined(stepper, evolve(brief, expected=expected), work / len(layers))
            if outlined.draft is None and not draft.journeys:
                return None
            draft = outlined.draft or draft
    redrawer, until = Redrawer(stepper), stepper.work + work * (len(situation.history) > PARAMETERS.most_outlined)
    while _lacks(situation, draft) and not draft.deferred and stepper.running and stepper.work < until:
        stepper.budget.work += WORK_PER_STEP
        if (redrawn := redrawer.bring_in(draft)) and _lacks(situation, redrawn) <= _lacks(situation, draft):
            draft = redrawn
    return rematched(stepper, draft, set(draft.deferred), {}) if draft.deferred or _lacks(situation, draft) else draft


def _lacks(situation: Situation, draft: Draft) -> int:
    return len(situation.sources) - len(draft.blocks_of) + len(situation.sinks) - len(draft.blocks_in)
