"""A day at Køge: the timetable of Beygo (2012), appendix B."""

from datetime import date
from itertools import groupby
from typing import NamedTuple

from attrs import evolve

from cpshunt.domain.clock import Clock
from cpshunt.domain.scenario import Scenario
from cpshunt.domain.settings import Rules
from cpshunt.domain.staff import Driver
from cpshunt.domain.stock import Unit, UnitType
from cpshunt.domain.timetable import Arrival, Departure, OpeningStock, Slot
from cpshunt.domain.yard import Junction, Track
from tools.stations.parts import METRE, MINUTE, at, joined

NOTES = """\
Published (Beygo 2012, MSc thesis, Chalmers, appendix B: a real DSB S-tog plan of 13 and 14 June 2006): the 25 blocks
with their types, times, platforms, train numbers and matching; five dead-end sidings; two drivers; no re-parking.
Block 1 came the day before and is the opening stock. Train 16140 runs on both days; the second is 16140b here.
Invented: the layout with its one way in and out,
all lengths (each siding holds what the published plan puts on it), unit numbers (those of the
blocks) and walking times. Most published moves take 7 minutes, read here as 2 to change cabs and 5 to run. The places
within a train are not published, so the matching of the two long trains is planned and not prescribed."""

# Type; arrival with its platform and train; departure likewise; the siding in the published plan.
_TABLE = """
SE  -     - -     12:56 7 16140  74
SE  08:34 6 41223 14:36 7 16145  72
SA  08:54 6 41224 14:16 7 16144  71
SE  09:14 6 41225 14:46 6 41146  75
SE  09:24 7 16226 13:26 6 41142  71
SE  09:44 7 16227 14:26 6 41145  75
SA  10:04 7 16228 31:22 6 45124  73
SE  10:24 7 16229 12:46 6 41140  72
SE  15:24 7 16244 18:31 7 16957  72
SE  15:34 6 41244 18:31 7 16957  71
SE  15:54 6 41245 24:26 7 10503  73
SE  16:14 6 41246 18:31 7 16957  72
SE  16:34 6 41247 18:31 7 16957  71
SA  16:44 7 16248 31:42 6 45125  75
SAR 16:54 6 41248 19:11 6 16959  75
SE  17:04 7 16249 36:56 7 16140b 74
SE  17:34 6 41250 24:26 7 10503  73
SA  18:24 6 16253 18:51 6 16958  71
SAR 19:24 6 16256 31:02 6 45123  71
SAR 19:44 6 16257 29:56 7 16119  72
SAR 24:14 7 40270 29:46 6 41119  74
SAR 24:34 7 40271 29:26 6 41118  74
SA  24:54 7 40200 29:06 6 40117  73
SAR 25:14 7 40201 28:46 6 40116  71
SAR 29:54 6 40215 30:42 6 45122  71
"""


class Block(NamedTuple):
    unit: str
    type: str
    arrives: str
    platform_in: str
    train_in: str
    departs: str
    platform_out: str
    train_out: str
    siding: str


BLOCKS = [Block(f"b{number}", *line.split()) for number, line in enumerate(_TABLE.strip().splitlines(), 1)]


def _departure(blocks: list[Block]) -> Departure:
    slots = (Slot(b.type, unit=b.unit) if len(blocks) == 1 else Slot(b.type, planned=b.unit) for b in blocks)
    return Departure(blocks[0].train_out, at(blocks[0].departs), blocks[0].platform_out, tuple(slots))


def koge_day() -> Scenario:
    platforms = [Track(name, 180 * METRE, "platform") for name in ("6", "7")]
    metres = {"71": 175, "72": 130, "73": 175, "74": 215, "75": 175}
    sidings = [Track(name, length * METRE, run_time=5 * MINUTE) for name, length in metres.items()]
    junctions = [Junction("line", kind="boundary"), Junction("station points", run_time=30), Junction("ladder")]
    links = [("line", "station points"), *(("ladder", siding.name) for siding in sidings)]
    links += [link for track in platforms for link in (("station points", track.name), (track.name, "ladder"))]
    yard = evolve(joined("Køge", [*platforms, *sidings, *junctions], links, ()), walk_time=4 * MINUTE)
    types = tuple(
        UnitType(name, length * METRE, "S-tog", reversal_time=2 * MINUTE, carriages=carriages)
        for name, length, carriages in (("SA", 84, 8), ("SAR", 84, 8), ("SE", 43, 4))
    )
    first, *others = BLOCKS
    leaving = groupby(sorted(BLOCKS, key=lambda block: at(block.departs)), key=lambda block: block.train_out)
    return Scenario(
        yard,
        types,
        at("08:00"),
        at("37:00"),
        arrivals=tuple(Arrival(b.train_in, at(b.arrives), b.platform_in, (Unit(b.unit, b.type),)) for b in others),
        departures=tuple(_departure(list(blocks)) for _, blocks in leaving),
        opening=(OpeningStock("stabled", first.siding, (Unit(first.unit, first.type),)),),
        drivers=(Driver("E1"), Driver("E2")),
        rules=Rules(reparking=False),
        clock=Clock(date(2006, 6, 13)),
        name="Køge, a day",
        notes=NOTES,
    )
