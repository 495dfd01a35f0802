"""Worked examples of four theses: Beygo (2012), Lentink (2006), Hendrikse (2021) and Kamenga (2020).

Timetables, lengths and answers are the published ones, or follow from them on paper. The layouts and running times
are invented, since none of the theses prints its own.
"""

from itertools import combinations

import pytest
from attrs import evolve

from cpshunt.domain.outage import Closure, Failure
from cpshunt.domain.settings import Rules, Weights
from cpshunt.domain.staff import Crew, Driver, Shift
from cpshunt.domain.stock import Task, Unit, UnitType
from cpshunt.domain.timetable import OpeningStock, Slot
from cpshunt.domain.yard import Facility, Junction, Yard
from tests.checker.orders import joined
from tests.kit import METRE, arrival, departure, depot, gate, scenario, siding
from tests.search.solving import amount, conceded, leaves_in, orders, ruled, solved, visited, weighed


def at(clock):
    """Hours past 24 are on the following days."""
    hours, minutes = clock.split(":")
    return int(hours) * 3600 + int(minutes) * 60


def rows(table):
    return [row.split() for line in table.strip().splitlines() for row in line.split("|")]


def platform(name):
    return gate(name, 999, kind="platform")


def parking(table, chosen, *tracks, open_ends=None, fixed=True):
    """Blocks (name, type, metres, arrival, departure) that come and go at their timetabled times and park once."""
    blocks = [row for row in rows(table) if row[0] in chosen]
    types = {kind: UnitType(kind, int(metres) * METRE, reversal_time=60) for _, kind, metres, _, _ in blocks}
    trains = [arrival(name, at(comes), Unit(name, kind)) for name, kind, _, comes, _ in blocks]
    trains += [departure(name, at(goes), Slot(kind, name if fixed else None)) for name, kind, _, _, goes in blocks]
    yard = depot(gate(metres=999), *tracks, open_ends=open_ends)
    return scenario(yard, *trains, end=at("60:00"), types=types.values(), rules=Rules(reparking=False))


def fits(night):
    return solved(night, 0.3, first=True).clean


def fitting_sets(table, sizes, *tracks, **fields):
    sets = ("".join(chosen) for size in sizes for chosen in combinations([row[0] for row in rows(table)], size))
    return [chosen for chosen in sets if fits(parking(table, chosen, *tracks, **fields))]


BEYGO_4_1 = """
1 SA 200 01:05 04:54 | 2 LHB 100 01:09 05:14 | 3 RENO 300 05:25 54:14 | 4 RENO 300 30:25 53:14 | 5 LHB 100 49:05 52:54
"""
BEYGO_4_3 = """
1 LHB 100 01:05 04:54 | 2 LHB 100 01:09 05:14 | 3 RENO 300 05:25 06:14
4 LHB 100 25:05 29:54 | 5 RENO 300 30:25 53:14 | 6 LHB 100 49:05 52:54
"""


def test_beygo_4_1_has_exactly_the_17_published_sets():
    published = "1 2 3 4 5 13 14 15 23 24 25 35 45 135 145 235 245"
    assert " ".join(fitting_sets(BEYGO_4_1, range(1, 6), siding("T", 500))) == published


def test_beygo_4_1_parks_all_five_on_two_tracks():
    assert fits(parking(BEYGO_4_1, "12345", siding("T", 500), siding("U", 500)))


def test_beygo_4_2_is_matched_with_one_split_and_two_combines():
    def units(train, *types):
        return [Unit(f"{train}/{place}", kind) for place, kind in enumerate(types)][::-1]

    night = scenario(
        depot(gate(metres=400), *(siding(name, 400) for name in "1234")),
        arrival("1022", at("08:25"), *units(1022, "SA", "SA", "SD")),
        arrival("1023", at("09:10"), *units(1023, "SE", "SE")),
        arrival("1024", at("14:12"), *units(1024, "SH", "SH")),
        arrival("1025", at("15:23"), *units(1025, "SH")),
        departure("2020", at("13:18"), "SA", "SD"),
        departure("2021", at("17:48"), "SH", "SH", "SE", "SE"),
        departure("2022", at("19:22"), "SA", "SH"),
        end=at("20:00"),
        types=[UnitType(name, 80 * METRE, "S") for name in ("SA", "SD", "SE", "SH")],
    )
    result = solved(night)
    assert (result.clean, amount(result, "split"), amount(result, "combine")) == (True, 1, 2)
    assert {unit for unit, train in leaves_in(result).items() if train == "2022"} == {"1022/0", "1025/0"}


def test_beygo_4_3_needs_two_tracks_with_its_matching_fixed_and_one_with_it_free():
    one, two = siding("T", 999), siding("U", 999)
    assert not fits(parking(BEYGO_4_3, "123456", one))
    assert fits(parking(BEYGO_4_3, "123456", one, two))
    assert fits(parking(BEYGO_4_3, "123456", one, fixed=False))


@pytest.mark.parametrize(("tracks", "clean"), [("T", False), ("TU", True)])
def test_beygo_4_4_needs_two_tracks_and_no_more(tracks, clean):
    table = """
    0 SE 80 08:32 19:28 | 1 SE 80 08:52 19:28 | 2 SAR 80 19:12 29:28
    4 SAR 80 24:32 29:08 | 5 SAR 80 24:52 29:48 | 6 SAR 80 25:12 28:48
    """
    night = parking(table, "012456", *(siding(name, 999, run_time=420) for name in tracks))
    coupled = departure("1013", at("19:28"), "SE", "SE")
    result = solved(evolve(night, departures=(coupled, *night.departures[2:]), drivers=(Driver("E0"),)), first=True)
    assert result.clean == clean
    assert {move.staff for move in orders(result, "move")} == {"E0"}


@pytest.mark.parametrize("turn_on_the_way", [False, True])
@pytest.mark.parametrize("turn_at_the_platform", [False, True])
def test_beygo_4_6_the_order_flips_if_exactly_one_of_the_two_turns_applies(turn_at_the_platform, turn_on_the_way):
    links = ["P.B-s.A", "s.B-N.A", "1.B-s.A"] if turn_on_the_way else ["P.B-s.A", "s.B-1.A"]
    yard = joined((platform("P"), gate("N", kind="neck"), siding("1")), *links, junctions=[Junction("s")])
    result = solved(scenario(yard, arrival("a", 0, "x1", "y1", track="P", end="B" if turn_at_the_platform else "A")))
    assert amount(result, "trip") == 1
    deepest = result.report.stays[-1].units[0 if turn_on_the_way else -1]
    assert deepest == ("y1" if turn_at_the_platform != turn_on_the_way else "x1")


@pytest.mark.parametrize(("types", "penalties"), [("xxy", 1), ("xyx", 2)])
def test_beygo_4_6_a_type_between_two_of_another_costs_twice(types, penalties):
    trains = [arrival(f"a{i}", 1000 * i, f"{kind}{i}") for i, kind in enumerate(types)]
    result = solved(scenario(depot(gate(), siding("1")), *trains, weights=Weights(unlike_neighbours=1)))
    assert (result.clean, amount(result, "unlike_neighbours")) == (True, penalties)


def lentink_e1():
    """Trains are printed from A to B. The norm for a split is 2 minutes; 1 lets train 771 be cut in three in time."""
    metres = {"ICM_3": 81, "ICM_4": 108, "IRM_3": 82, "IRM_4": 108, "DH_2": 44}
    types = [
        UnitType(name, m * METRE, name.split("_")[0], reversal_time=60, split_time=60) for name, m in metres.items()
    ]
    trains = []
    for name, track, time, end, *kinds in rows("""
        771 3 20:46 A ICM_3 ICM_4 ICM_3 ICM_3 | 3672 7 22:09 B IRM_4 IRM_3 | 7984 5b 23:12 B DH_2
        584 1 23:18 B ICM_3 ICM_3 | 3680 5b 24:09 B IRM_4 | 721 3 31:46 A ICM_3
    """):
        units = [Unit(f"{name}/{place}", kind) for place, kind in enumerate(kinds, 1)]
        trains.append(arrival(name, at(time), *units[:: -1 if end == "A" else 1], track=track, end=end))
    for name, track, time, end, *wanted in rows("""
        771 3 20:49 B ICM_3=771/3 ICM_3=771/4 | 10771 3 20:52 B ICM_4=771/2 | 3687 7 22:23 B IRM_4=3672/1
        3623 5a 29:50 B IRM_3=3672/2 IRM_4=3680/1 | 516 1 30:18 A ICM_3 ICM_3 | 7917 5b 31:21 B DH_2=7984/1
        10721 3 31:52 B ICM_3 ICM_3=721/1
    """):
        slots = [Slot(*slot.split("=")) for slot in wanted]
        trains.append(departure(name, at(time), *slots[:: 1 if end == "A" else -1], track=track, end=end))
    free = {"2A": 185, "2B": 168, "8": 236, "19": 169, "18C": 200, "17": 275}
    sidings = [siding(name, length) for name, length in (free | {"100": 274, "101": 200, "102": 200}).items()]
    yard = depot(*map(platform, ("1", "3", "5a", "5b", "7")), *sidings, open_ends=dict.fromkeys(free, "AB"))
    return scenario(yard, *trains, end=at("32:00"), types=types)


def test_lentink_e1_is_cut_into_nine_blocks_with_the_printed_matching():
    result = solved(lentink_e1(), first=True)
    assert (result.clean, 6 + amount(result, "split"), 7 + amount(result, "combine")) == (True, 9, 9)
    assert [leaves_in(result)[unit] for unit in ("584/1", "584/2", "771/1")] == ["516", "516", "10721"]


def test_lentink_e1_mixes_one_track_to_bring_train_3623_out_whole():
    result = solved(weighed(lentink_e1(), broken_departure=3000, mixed_track=1000), 3)
    broken = [action for action in orders(result, "combine") if action.track in ("3", "5a")]
    assert result.clean
    assert ([action.track for action in broken], amount(result, "mixed_track")) == (["3"], 1)


LENTINK_E2 = "1 ICM_3 81 20:46 31:52 | 2 IRM_3 82 22:09 29:50 | 3 DH_2 44 23:12 31:21 | 4 ICM_33 162 23:18 30:18"
LENTINK_E6 = "1 ICM_4 108 20:30 31:00 | 2 ICM_3 81 22:00 31:30 | 3 ICM_3 81 23:00 30:30 | 4 ICM_4 108 23:30 30:00"
FREE = {"open_ends": {"T": "AB"}}


def test_lentink_e2_track_17_takes_three_blocks_in_one_way_only():
    assert fitting_sets(LENTINK_E2, (3, 4), siding("T", 275), **FREE) == ["123"]


def test_lentink_e2_the_printed_set_needs_287_metres():
    assert [fits(parking(LENTINK_E2, "134", siding("T", m), **FREE)) for m in (286.999, 287)] == [False, True]


def test_lentink_e2_a_dead_end_takes_two_blocks():
    assert fitting_sets(LENTINK_E2, (2, 3), siding("T", 275)) == ["12", "13", "14", "34"]


def test_lentink_e2_without_a_limit_on_length_a_free_track_takes_all_and_a_dead_end_three():
    assert fits(parking(LENTINK_E2, "1234", siding("T", 999), **FREE))
    assert fitting_sets(LENTINK_E2, (3, 4), siding("T", 999)) == ["134"]


def test_lentink_e3_two_blocks_cross_on_a_dead_end_and_each_printed_cure_works():
    crossing = parking(LENTINK_E2, "24", siding("T", 999))
    assert not fits(crossing)
    assert fits(parking(LENTINK_E2, "24", siding("T", 999), siding("U", 999)))
    assert fits(parking(LENTINK_E2, "24", siding("T", 244), **FREE))
    first, second = crossing.arrivals
    yard = depot(gate(metres=999), platform("P"), siding("T", 999))
    assert fits(ruled(evolve(crossing, yard=yard, arrivals=(evolve(first, track="P"), second)), linger=2 * 3600))


def test_lentink_e4_a_dead_end_wants_the_nested_matching_and_a_free_track_allows_the_other():
    first_in_first_out = "a X 80 20:00 30:00 | c X 80 21:00 31:00"
    result = solved(parking(first_in_first_out, "ac", siding("T"), fixed=False))
    assert (result.clean, leaves_in(result)) == (True, {"c": "a", "a": "c"})
    assert not fits(parking(first_in_first_out, "ac", siding("T")))
    assert fits(parking(first_in_first_out, "ac", siding("T"), **FREE))


def test_lentink_e6_only_the_first_two_blocks_cross():
    assert fitting_sets(LENTINK_E6, (3, 4), siding("T", 999)) == ["134", "234"]
    assert fits(parking(LENTINK_E6, "1234", siding("T", 378), **FREE))


def test_lentink_e6_the_mixing_penalty_puts_block_4_with_block_1_rather_than_block_2():
    night = parking(LENTINK_E6, "124", siding("T", 999), siding("away", kind="overflow"))
    result = solved(weighed(night, unlike_neighbours=50))
    assert [visited(result, block)[0] for block in "124"] == ["T", "away", "T"]


@pytest.mark.parametrize(
    ("closure", "moved"),
    [
        (Closure("T", at("23:15") + 100), "23:15"),
        (Closure("T", at("23:15") + 99), None),
        (Closure("T", 0, at("24:05")), "24:05"),
        (Closure("T", 0, at("24:05") + 1), None),
    ],
)
def test_lentink_e7_the_platform_window_runs_from_the_dwell_to_the_buffer(closure, moved):
    trains = arrival("7984", at("23:12"), "y1", track="5b"), arrival("3680", at("24:09"), "z1", track="5b")
    night = scenario(
        depot(platform("5b"), siding("T")), *trains, departure("out", at("24:20"), "Z", track="5b"),
        end=at("25:00"), closures=(closure,), rules=Rules(dwell=180, buffer=240),
    )  # fmt: skip
    result = solved(night)
    assert result.clean == bool(moved)
    assert not moved or [move.start for move in orders(result, "move", "y1")] == [at(moved)]


# Person-minutes, arrival and departure. Block 27 stays, and has until the crew goes home.
LENTINK_E9 = """
 52 17:44 29:44 | 317 18:13 30:20 | 118 18:33 30:49 |  60 19:46 30:14 | 229 18:09 30:51 | 127 20:46 29:52
262 20:09 29:21 | 199 22:09 29:51 | 127 19:15 31:52 |  55 22:42 30:51 | 127 22:46 30:18 | 229 23:09 30:21
120 12:54 30:14 |  60 23:40 31:26 | 278 23:46 29:48 |  60 24:09 30:27 |  55 24:12 30:51 |  52 24:22 29:44
127 24:24 30:18 |  60 24:44 29:56 | 127 24:47 30:18 | 118 23:09 29:20 | 127 24:15 30:17 | 317 24:09 30:20
 55 22:54 30:52 | 229 18:40 30:51 | 278 23:45 32:00 | 151 24:15 31:15 |  60 24:44 30:46 | 254 23:48 31:19
"""


def test_lentink_e9_cleans_all_30_blocks_and_starts_at_least_the_printed_16_promptly():
    """The thesis schedules the cleaning apart from the shunting, so each block has a track to itself."""
    names, trains = [str(number) for number in range(1, 31)], []
    for name, (minutes, comes, goes) in zip(names, rows(LENTINK_E9), strict=True):
        task = Task("clean", work=int(minutes) * 60, release=13 * 60, due=30 * 60, skill="clean")
        trains += [arrival(name, at(comes), Unit(name, name, (task,)), track=name)]
        trains += [departure(name, at(goes), name, track=name)]
    staffing = (("18:00", "21:30", 6), ("22:00", "25:30", 12), ("25:30", "30:00", 6))
    night = scenario(
        Yard(tuple(map(siding, names)), facilities=(Facility("platform", tuple(names), ("clean",)),)),
        *trains,
        end=at("32:00"),
        types=[UnitType(name, 80 * METRE) for name in names],
        crews=(Crew("cleaners", ("clean",), tuple(Shift(at(start), at(end), n) for start, end, n in staffing)),),
        rules=Rules(prompt=5 * 60),
        weights=Weights(tardy_task=1),
    )

    def stop_at_16(progress):
        if progress.report.clean and 30 - amount(progress, "tardy_task") >= 16:
            raise KeyboardInterrupt

    result = solved(night, 6, progress=stop_at_16)
    assert conceded(result) == []
    assert 30 - amount(result, "tardy_task") >= 16


@pytest.mark.parametrize(
    ("arrivals", "departures", "feasible"),
    [
        ("11:30S 11:45 12:30S", "12:15 15:30 16:00", True),
        ("11:30S 11:45 12:15 12:30 12:45S 13:00", "13:30 15:00 15:30 16:00 16:15 16:30", False),
        ("11:30S 11:35S", "11:55 12:05", False),
        ("11:30S 12:55", "12:30 14:00", True),
        ("11:30S 11:45", "13:00 13:00", False),
    ],
)
def test_hendrikse_five_labelled_cases(arrivals, departures, feasible):
    tracks = [siding(name, metres, run_time=60) for name, metres in (("1", 80), ("2", 120), ("3", 80), ("4", 120))]
    links = ("G.B-1.A", "1.B-s.A", "s.B-2.A", "s.B-3.A", "s.B-4.A")
    yard = joined([gate(metres=80), *tracks], *links, facilities=(Facility("shop", ("2",), ("service",)),))
    trains = [
        arrival(f"a{i}", at(text[:5]), Unit(f"u{i}", "a", (Task("service", 1800),) * text.endswith("S")))
        for i, text in enumerate(arrivals.split())
    ]
    trains += [departure(f"d{i}", at(text), "a") for i, text in enumerate(departures.split())]
    night = scenario(yard, *trains, end=at("17:00"), types=[UnitType("a", 80 * METRE, reversal_time=60)])
    assert solved(night, first=True).clean == feasible


KAMENGA_ARRIVALS = """
ZGC3 23722 05:36 8 | ZGC4 23734 07:56 8 | ZGC4 837511 08:21 4 | ZGC3 834356 08:36 9 | Z2 834013 08:44 5
ZGC3 23738 08:46 8 | TER2N 837519 08:57 6 | TER2N-TER2NL 88719 09:14 1 | TER2N-TER2N 88721 09:27 1
ZGC3-ZGC3 834358 12:36 8 | ZGC3-ZGC3 88727 12:59 3 | REG6 830304 13:15 6 | Z2-Z2 834023 13:58 3 | REG4 830306 14:15 8
"""
KAMENGA_DEPARTURES = """
ZGC3-ZGC3 834014 07:13 1 | ZGC3 701005 10:20 7 | TER2N 88730 10:33 9 | Z2 837534 11:02 7 | TER2N 88506 11:33 7
ZGC4 837536 11:39 2 | TER2N 88734 11:42 3 | TER2NL 88738 13:06 6 | ZGC3 88740 14:46 1 | ZGC3 837554 16:02 2
Z2 837556 16:09 1 | ZGC4 23755 16:38 6 | Z2 837560 16:39 1 | REG4 830307 16:43 8 | REG6 830315 17:25 7
ZGC3-ZGC3 837568 18:02 2 | ZGC3 837536b 18:26 A | TER2N 88766 18:33 2
"""


def test_kamenga_real_day_is_covered_with_no_more_splits_and_combines_than_the_planners_need():
    """Of the tasks only their outcome is printed: when two of the trains are ready."""
    trains = [
        arrival(name, at(time), *(Unit(f"{name}/{i}", kind) for i, kind in enumerate(kinds.split("-"))), track=track)
        for kinds, name, time, track in rows(KAMENGA_ARRIVALS)
    ]
    trains += [
        departure(name, at(time), *kinds.split("-"), track=track)
        for kinds, name, time, track in rows(KAMENGA_DEPARTURES)
    ]
    names = ("ZGC3", "ZGC4", "Z2", "TER2N", "TER2NL", "REG4", "REG6")
    ready = {"834358": "16:50", "88727": "14:10"}
    night = scenario(
        depot(*map(platform, "123456789A"), *(siding(f"Y{i}") for i in range(8))),
        *trains,
        end=at("19:00"),
        types=[UnitType(n, 80 * METRE, n[:3], reversal_time=60) for n in names],
        opening=(OpeningStock("night", "Y0", (Unit("night", "ZGC3"),)),),
        failures=tuple(Failure(f"{name}/{i}", 0, at(time)) for name, time in ready.items() for i in (0, 1)),
    )
    result = solved(night, 5, first=True)
    assert result.clean
    assert amount(result, "split") <= 4
    assert amount(result, "combine") <= 1
