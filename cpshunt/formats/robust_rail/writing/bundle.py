"""Writes a plan together with a scenario and a location that it is sound for, and reads them back to make sure."""

from collections.abc import Iterator
from typing import Any

from attrs import evolve, frozen

from cpshunt.checker.check import check
from cpshunt.checker.records import Report
from cpshunt.domain.errors import InputError
from cpshunt.domain.plan import Plan
from cpshunt.formats.account import Account, keeping
from cpshunt.formats.robust_rail.dialect import VERSION
from cpshunt.formats.robust_rail.reading.location_reader import read_yard
from cpshunt.formats.robust_rail.reading.plan_reader import read_plan
from cpshunt.formats.robust_rail.reading.scenario_reader import read_scenario
from cpshunt.formats.robust_rail.writing.as_run import (
    closing_as_left,
    mirrored_departures,
    other_formations,
    tracks_used_as_parking,
)
from cpshunt.formats.robust_rail.writing.location_writer import write_yard
from cpshunt.formats.robust_rail.writing.orders import Orders
from cpshunt.formats.robust_rail.writing.plan_warnings import plan_warnings
from cpshunt.formats.robust_rail.writing.plan_writer import plan_document, require_known_names
from cpshunt.formats.robust_rail.writing.scenario_warnings import scenario_warnings
from cpshunt.formats.robust_rail.writing.scenario_writer import write_scenario

Document = dict[str, Any]

_NO_PARKING = ("idle", "stranded", "coupling")  # the rules by which a train may not do on a track what it does


@frozen
class Bundle:
    """The three documents of one plan, and what they lose or change."""

    location: Document
    scenario: Document
    plan: Document
    warnings: tuple[str, ...] = ()


def write_bundle(plan: Plan) -> Bundle:
    """Where the plan uses a freedom that version 3 lacks, the scenario or the location says what the plan does."""
    require_known_names(plan)
    world, report = plan.world, check(plan)
    orders, mirrored = Orders(plan, report), mirrored_departures(plan, report)
    at_fault = {name for f in (*report.conflicts, *report.concessions) if f.rule in _NO_PARKING for name in f.tracks}
    opened = [name for name in tracks_used_as_parking(orders, report) if name not in at_fault]
    closing, stands = closing_as_left(world, report)
    tracks = tuple(evolve(t, parking=True) if t.name in opened else t for t in world.yard.tracks)
    departures = tuple(evolve(t, slots=t.slots[::-1]) if t.id in mirrored else t for t in world.departures)
    formations = other_formations(plan, report)
    departures = tuple(evolve(t, slots=formations.get(t.id, t.slots)) for t in departures)
    written = evolve(world, yard=evolve(world.yard, tracks=tracks), departures=departures, closing=closing)
    document, lost = plan_document(orders, report)
    bundle = Bundle(write_yard(written.yard), write_scenario(written, stands), document | {"schemaVersion": VERSION})
    warnings = [
        *scenario_warnings(world),
        *(f"train {name} is written in the order in which it leaves, the mirror image of its own" for name in mirrored),
        *(f"train {name} is written in the formation in which it leaves, which is not its own" for name in formations),
        *(
            [f"parkingAllowed is set where the plan has trains wait or couple: on {', '.join(opened)}"]
            if opened
            else []
        ),
        *lost,
        *plan_warnings(plan, report, orders, written.yard),
        *_other_verdict(bundle, report),
    ]
    return evolve(bundle, warnings=tuple(dict.fromkeys(warnings)))


def _read_back(bundle: Bundle) -> Report:
    with keeping(Account(on_warning=lambda _: None)):
        scenario = read_scenario(bundle.scenario, read_yard(bundle.location))
        return check(read_plan(bundle.plan, scenario))


def _other_verdict(bundle: Bundle, report: Report) -> Iterator[str]:
    if report.conflicts:
        return
    try:
        back = _read_back(bundle)
    except InputError as error:
        yield f"the files as written cannot be read back: {error.mistakes[0]}"
        return
    conceded = {(finding.rule, finding.start) for finding in report.concessions}
    new = [*back.conflicts, *(finding for finding in back.concessions if (finding.rule, finding.start) not in conceded)]
    if back.conflicts or (new and len(back.concessions) > len(report.concessions)):
        yield f"the files as written do not check as the plan does; the first difference is: {new[0].message}"
