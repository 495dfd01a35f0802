"""The small scenario that ties a yard file and an imported timetable together."""

import os
from collections.abc import Sequence
from pathlib import Path

from cpshunt.domain.clock import Clock
from cpshunt.domain.scenario import Scenario
from cpshunt.domain.stock import UnitType
from cpshunt.domain.validate import MAX_NAME, printable
from cpshunt.domain.yard import Yard
from cpshunt.formats.gtfs.calls import Calls
from cpshunt.formats.gtfs.days import axis_start
from cpshunt.formats.gtfs.timetable import MakeUp
from cpshunt.formats.native import shapes
from cpshunt.formats.native.layout import toml_text
from cpshunt.formats.native.writer import WordWriter
from cpshunt.formats.times import Axis

MARGIN = 30 * 60  # to fetch the first departure and to park the last arrival
_NO_TYPES = """
# Fill in the units of each train in the timetable, and describe their types here:
# types = [{ name = "S4", length = 70, reversal_time = "2m" }]
# opening = [{ track = "1", units = ["S4"] }]
"""


def planning_period(found: Calls) -> Axis:
    """The period that was asked for, widened where a train lies close to its edge."""
    axis, times = found.axis, [call.time for call in found.calls]
    start = min([axis.start, *(time - MARGIN for time in times[:1])])
    end = max([axis.end, *(time + MARGIN for time in times[-1:])])
    clock = Clock(axis.clock.moment(start).date(), axis.clock.zone)
    shift = axis_start(axis.clock) - axis_start(clock)
    return Axis(clock, start + shift, end + shift)


def scenario_text(
    found: Calls,
    types: Sequence[UnitType],
    opening: Sequence[tuple[str, MakeUp]],
    *,
    path: Path,
    yard: Path,
    timetable: Path,
) -> str:
    def beside(file: Path) -> str:
        return Path(os.path.relpath(file.resolve(), path.resolve().parent)).as_posix()

    axis = planning_period(found)
    writer = WordWriter(Scenario(Yard(()), tuple(types), axis.start, axis.end, clock=axis.clock))
    notes = (
        f"Times are from the GTFS feed of {printable(found.credit) or 'an unnamed agency'}. "
        "A feed has no make-ups, tracks or opening stock: those that were not given to the import are invented."
    )
    document = {
        "name": printable(found.stations[0].name)[:MAX_NAME],
        "notes": notes,
        "start": axis.dated(axis.start),
        "end": axis.dated(axis.end),
        "zone": axis.clock.zone,
        "yard": beside(yard),
        "timetable": beside(timetable),
        "types": [writer.table(shapes.TYPE, kind) for kind in types],
        "opening": [{"track": track, "units": list(units)} for track, units in opening],
    }
    return toml_text({key: value for key, value in document.items() if value}) + ("" if types else _NO_TYPES)
