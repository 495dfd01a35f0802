"""A draft from outlines, one period at a time."""

import math
from collections.abc import Callable
from itertools import accumulate
from typing import NamedTuple

from attrs import evolve

from cpshunt.model.draft import Draft
from cpshunt.model.outline.parts import Brief
from cpshunt.model.outline.runs import sidings_of
from cpshunt.model.situation import Situation
from cpshunt.resources.consist import Consist
from cpshunt.search.construct.matching import match_first, periods, rematched
from cpshunt.search.outlining.briefs import Briefing, with_partners
from cpshunt.search.outlining.outline import Outlined, Outliner
from cpshunt.search.outlining.redraw import Redrawer
from cpshunt.search.packing.allot import allotted
from cpshunt.search.parameters import PARAMETERS
from cpshunt.search.stepper import WORK_PER_STEP, Stepper


def _peak(situation: Situation, size: Callable[[Consist], int]) -> int:
    comings = [(source.time, size(situation.consist(source.whole))) for source in situation.sources.values()]
    goings = [(sink.time, -size(situation.consist(sink.key))) for sink in situation.sinks.values()]
    return max(accumulate(amount for _, amount in sorted(comings + goings)), default=0)


def most_units(situation: Situation) -> int:
    return _peak(situation, lambda consist: len(consist.types))


def fullness(situation: Situation) -> float:
    """The greatest share of the sidings' length that is ever taken."""
    peak = _peak(situation, lambda consist: consist.length)
    room = sum(situation.world.yard.track[track].length for track in sidings_of(situation))
    return peak / room if room else math.inf


class Layer(NamedTuple):
    """Sources and sinks that one outline plans. With `groups`, their sidings are allotted first."""

    sources: list[str]
    sinks: list[str]
    groups: tuple[list[str], ...] = ()


def _layers(stepper: Stepper, sources: list[str], sinks: list[str]) -> list[Layer]:
    """A period that is too large for one outline is cut by a matching. Those that can be packed come last."""
    situation = stepper.session.situation

    def units_in(keys: list[str]) -> int:
        return sum(len(situation.sources[key].units) for key in keys)

    if units_in(sources) <= PARAMETERS.most_outlined:
        return [Layer(sources, sinks)]
    matched, briefing = match_first(stepper, Draft(), sources, None), Briefing(situation, Draft(), (), stepper.rng)
    errands = {key: briefing.errands_of(key) for key in sources}
    most = int(sum(count == 1 for count in errands.values()) <= PARAMETERS.packed_errands)
    layers, plain, groups, taken = [Layer([], [])], Layer([], []), [], set[str]()
    for own in (with_partners(matched, [key]) for key in sources if key not in taken):
        taken.update(own)
        served = [key for key in sinks if any(block.source in own for block in matched.blocks_in.get(key, ()))]
        if units_in(layers[-1].sources) >= PARAMETERS.layer:
            layers.append(Layer([], []))
        layer = layers[-1]
        if all(errands[key] <= most for key in own) and all(situation.sinks[key].departure for key in served):
            layer = plain
            groups.append([*own, *served])
        layer.sources.extend(own)
        layer.sinks.extend(served)
    return [layer for layer in (*layers, plain._replace(groups=tuple(groups))) if layer.sources]


def _outlined(stepper: Stepper, brief: Brief, work: float) -> Outlined:
    """First with every train, and if that is impossible with as many as can be."""
    for firm in (True, False):
        if stepper.running and (outliner := Outliner.of(stepper, evolve(brief, firm=firm))):
            status = outliner.park(work if firm else work / 4)
            if outliner.values:
                status = outliner.serve(work)
                if brief.expected and not brief.allotted:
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
        for sources, sinks, groups in layers:
            frozen = draft.without(set(draft.deferred), keep_matches=False)
            brief = Briefing(situation, frozen, (), stepper.rng).brief(sources, sinks)
            planned = {*sources, *sinks, *frozen.blocks_of, *frozen.blocks_in}
            others = (key for layer in layers for key in (*layer.sources, *layer.sinks) if key not in planned)
            brief = evolve(brief, expected=tuple(others))
            if groups:
                brief = allotted(stepper, brief, groups, work * PARAMETERS.packing_work)
            outlined = _outlined(stepper, brief, work / len(layers)) if brief.itineraries else Outlined("unknown")
            if outlined.draft is None and not draft.journeys:
                return None
            draft = outlined.draft or draft
    redrawer, until = Redrawer(stepper), stepper.work + work * (len(situation.history) > PARAMETERS.most_outlined)
    while _lacks(situation, draft) and not draft.deferred and stepper.running and stepper.work < until:
        stepper.budget.work += WORK_PER_STEP
        if (redrawn := redrawer.bring_in(draft)) and _lacks(situation, redrawn) <= _lacks(situation, draft):
            draft = redrawn
    return matched_in_full(stepper, draft)


def matched_in_full(stepper: Stepper, draft: Draft) -> Draft:
    """The sources that have no place are matched to what is left, and deferred."""
    is_whole = not draft.deferred and not _lacks(stepper.session.situation, draft)
    return draft if is_whole else rematched(stepper, draft, set(draft.deferred), {})


def _lacks(situation: Situation, draft: Draft) -> int:
    return len(situation.sources) - len(draft.blocks_of) + len(situation.sinks) - len(draft.blocks_in)
