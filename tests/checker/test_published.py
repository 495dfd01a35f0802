"""Plans printed in Beygo's thesis (Chalmers, 2012) on depot parking at DSB S-tog.

Times, tracks and drivers are the published ones. The thesis gives no lengths, layout or coupling times, so those are
invented: long dead ends, a line of its own from each platform to each of them, and no time to reverse or couple.
"""

import pytest

from cpshunt.domain.settings import Rules, Weights
from cpshunt.domain.staff import Driver
from cpshunt.domain.stock import Unit, UnitType
from cpshunt.domain.yard import Junction
from tests.checker.orders import arrive, combine, costs, depart, found, joined, judged, move, reverse
from tests.kit import arrival, departure, gate, scenario, siding

TYPES = [UnitType(name, 80_000, "S", combine_time=0) for name in ("SA", "SE", "SAR")]

# Block, type, arrival and platform, departure and platform, track, move in and driver, move out and driver.
# Hours past 24 are on the following days. The move of a coupled pair is on the row of the outer block.
TABLE_3 = """
1010 SE  08:32 2 19:28 2 12 08:32-08:39 E0 19:17-19:21 E1
1011 SE  08:52 2 19:28 2 11 08:52-08:59 E0 19:21-19:28 E0
1012 SAR 19:12 2 29:28 2 10 19:12-19:16 E0 29:21-29:28 E0
1014 SAR 24:32 2 29:08 2 10 24:32-24:39 E0 29:01-29:08 E0
1015 SAR 24:52 2 29:48 2 12 24:52-24:59 E0 29:41-29:48 E0
1016 SAR 25:12 2 28:48 2 12 25:12-25:19 E0 28:41-28:48 E0
"""
KOGE = """
1  SE  17:04 7 36:56 7 74 17:09-17:16 E2 36:49-36:56 E1
2  SE  32:34 6 38:36 7 72 32:34-32:41 E2 38:25-38:32 E1
3  SA  32:54 6 38:16 7 71 32:54-33:01 E1 38:05-38:12 E2
4  SE  33:14 6 38:46 6 75 33:14-33:21 E1 38:39-38:46 E1
5  SE  33:24 7 37:26 6 71 33:28-33:35 E1 37:19-37:26 E1
6  SE  33:44 7 38:26 6 75 33:44-33:51 E1 38:19-38:26 E2
7  SA  34:04 7 55:22 6 73 34:04-34:11 E1 55:15-55:22 E1
8  SE  34:24 7 36:46 6 72 34:24-34:31 E1 36:35-36:42 E1
9  SE  39:24 7 42:31 7 72 39:24-39:31 E1 42:24-42:31 E2
10 SE  39:34 6 42:31 7 71 39:38-39:45 E1 41:42-41:49 E2
11 SE  39:54 6 48:26 7 73 39:54-40:01 E1 coupled     -
12 SE  40:14 6 42:31 7 72 40:14-40:21 E1 41:56-42:03 E2
13 SE  40:34 6 42:31 7 71 40:34-40:41 E1 42:10-42:17 E2
14 SA  40:44 7 55:42 6 75 40:48-40:55 E1 55:35-55:42 E1
15 SAR 40:54 6 43:11 6 75 40:55-41:02 E2 43:06-43:11 E1
16 SE  41:04 7 60:56 7 74 41:09-41:16 E2 60:49-60:56 E1
17 SE  41:34 6 48:26 7 73 41:34-41:36 E2 48:19-48:26 E2
18 SA  42:24 6 42:51 6 71 42:24-42:26 E1 42:46-42:51 E1
19 SAR 43:24 6 55:02 6 71 43:24-43:26 E1 54:55-55:02 E1
20 SAR 43:44 6 53:56 7 72 43:44-43:46 E1 53:45-53:52 E1
21 SAR 48:14 7 53:46 6 74 48:14-48:19 E1 53:31-53:38 E1
22 SAR 48:34 7 53:26 6 74 48:34-48:41 E1 53:17-53:24 E1
23 SA  48:54 7 53:06 6 73 48:54-49:01 E1 52:59-53:06 E1
24 SAR 49:14 7 52:46 6 71 49:14-49:21 E1 52:39-52:46 E1
25 SAR 53:54 6 54:42 6 71 53:59-54:06 E1 54:35-54:42 E1
"""


def at(clock):
    return int(clock[:2]) * 3600 + int(clock[3:]) * 60


def timed_move(period, train, origin, destination, line, driver):
    start, end = map(at, period.split("-"))
    return move(start, train, origin, destination, (line,), end - start, staff=driver)


def printed(table):
    """The scenario and the orders of a printed plan."""
    rows = [line.split() for line in table.strip().splitlines()]
    platforms, tracks = sorted({row[i] for row in rows for i in (3, 5)}), sorted({row[6] for row in rows})
    links = [link for p in platforms for t in tracks for link in (f"{p}.B-{p}/{t}.A", f"{p}/{t}.B-{t}.A")]
    parts = [gate(p, 999, kind="platform") for p in platforms] + [siding(t, 999, run_time=0) for t in tracks]
    trains, orders, legs, waiting = [], [], {}, {}
    for block, kind, comes, platform, goes, out, track, way_in, driver, way_out, out_driver in rows:
        trains.append(arrival(block, at(comes), Unit(block, kind), track=platform))
        orders += [arrive(block, at(comes), block, platform)]
        orders += [timed_move(way_in, block, platform, track, f"{platform}/{track}", driver)]
        if way_out == "coupled":
            waiting[goes] = block
            continue
        train = block
        if goes in waiting:
            train = f"{block}+{waiting[goes]}"
            orders.append(combine(at(way_out[:5]), train, block, track, seconds=0))
        orders.append(reverse(at(way_out[:5]), train, track, seconds=0))
        orders.append(timed_move(way_out, train, track, out, f"{out}/{track}", out_driver))
        legs.setdefault((goes, out), []).append((way_out, train, kind))
    for (goes, out), portions in legs.items():
        (_, whole, kind), *others = sorted(portions)
        for way_out, train, _ in others:
            whole = f"{whole}+{train}"
            orders.append(combine(at(way_out[6:]), whole, train, out, seconds=0))
        trains.append(departure(goes, at(goes), *[kind] * len(whole.split("+")), track=out))
        orders.append(depart(goes, at(goes), whole, out))
    night = scenario(
        joined(parts, *links), *trains, end=at("72:00"), types=TYPES, drivers=tuple(map(Driver, ("E0", "E1", "E2"))),
        rules=Rules(reparking=False), weights=Weights(broken_departure=1, unlike_neighbours=1),
    )  # fmt: skip
    return night, tuple(orders)


def test_beygo_4_4_is_clean_with_one_broken_departure_and_no_unlike_neighbours():
    assert judged(*printed(TABLE_3)).clean
    amounts = {name: amount for name, (_, amount, _) in costs(*printed(TABLE_3)).items()}
    assert amounts == {"move": 12, "trip": 12, "combine": 1, "broken_departure": 1}


@pytest.mark.parametrize("track", ["11", "12"])
def test_beygo_4_4_block_1012_crosses_either_morning_block(track):
    crossed = judged(*printed(TABLE_3.replace("29:28 2 10", f"29:28 2 {track}"))).conflicts[0]
    assert (crossed.rule, crossed.units) == ("blocked", ({"11": "1011", "12": "1010"}[track], "1012"))


def test_beygo_4_5_as_printed_takes_block_10_from_behind_block_13():
    (blocked,) = judged(*printed(KOGE)).conflicts
    assert (blocked.rule, blocked.units, blocked.tracks, blocked.amount) == ("blocked", ("10", "13"), ("71",), 28 * 60)


def test_beygo_4_5_with_those_two_swapped_is_clean_in_49_moves_with_3_broken_departures():
    swapped = KOGE.replace("41:42-41:49", "*").replace("42:10-42:17", "41:42-41:49").replace("*", "42:10-42:17")
    report = judged(*printed(swapped))
    assert (report.clean, report.moves) == (True, 49)
    assert costs(*printed(swapped))["broken_departure"][1] == 3


@pytest.mark.parametrize("turn_on_the_way", [False, True])
@pytest.mark.parametrize("turn_at_the_platform", [False, True])
def test_beygo_4_6_the_order_flips_if_exactly_one_of_the_two_turns_applies(turn_at_the_platform, turn_on_the_way):
    links = ["P.B-s.A", "s.B-N.A", "1.B-s.A"] if turn_on_the_way else ["P.B-s.A", "s.B-1.A"]
    yard = joined((gate("P", kind="platform"), gate("N", kind="neck"), siding("1")), *links, junctions=[Junction("s")])
    night = scenario(yard, arrival("a", 0, "x1", "y1", track="P", end="B" if turn_at_the_platform else "A"))
    orders = [arrive("a", 0, "x1+y1", "P"), *[reverse(0, "x1+y1", "P")] * turn_at_the_platform]
    if turn_on_the_way:
        orders += [move(100, "x1+y1", "P", "N", "s"), reverse(200, "x1+y1", "N"), move(260, "x1+y1", "N", "1", "s")]
    else:
        orders.append(move(100, "x1+y1", "P", "1", "s"))
    assert found(night, *orders) == []
    deepest = judged(night, *orders).stays[-1].units[0 if turn_on_the_way else -1]
    assert deepest == ("y1" if turn_at_the_platform != turn_on_the_way else "x1")
