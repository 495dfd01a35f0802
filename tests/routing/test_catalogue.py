"""The route catalogue, on yards that can be drawn on paper, and against a naive walk on random ones."""

from itertools import pairwise

import pytest

from cpshunt.checker.check import check
from cpshunt.domain.plan import Action, Plan
from cpshunt.domain.stock import UnitType
from cpshunt.domain.yard import Junction
from cpshunt.routing.catalogue import PATHS_PER_STEP, Catalogue
from tests.checker.orders import joined, stock
from tests.kit import depot, gate, scenario, siding
from tests.search.brute import routes_from
from tests.search.wild import Wild

FAN = ("G.B-s.A", "s.B-1.A", "s.B-2.A")


def paths(yard, origin, avoidable=()):
    return [" ".join(route.parts) for route in Catalogue(yard, frozenset(avoidable)).routes_from(origin)]


def sidings(names, **fields):
    return [siding(name, **fields) for name in names]


def test_a_route_knows_its_ends_and_sums_the_times_of_all_its_parts():
    yard = joined([gate(run_time=7), *sidings("12")], *FAN, junctions=[Junction("s", run_time=20)])
    there, back = Catalogue(yard).routes_from("G")[0], Catalogue(yard).routes_from("1")[0]
    assert (there.parts, there.exit, there.entry, there.run_time, there.turns) == (("s", "1"), "B", "A", 127, False)
    assert (back.parts, back.exit, back.entry, back.run_time, back.turns) == (("s", "G"), "A", "B", 127, False)


def test_no_route_changes_direction_on_a_switch():
    assert paths(joined([gate(), *sidings("12")], *FAN), "1") == ["s G"]


def test_a_trip_between_neighbouring_dead_ends_reverses_on_the_gate():
    yard = joined([gate(), *sidings("123")], *FAN)
    assert Catalogue(yard).quickest_trips("1") == {"1": 0, "G": 100, "2": 200}


@pytest.mark.parametrize(
    ("passages", "from_g", "from_2"),
    [((), ["x 1", "x 2"], ["x G", "x H"]), ((("G", "1"), ("H", "2")), ["x 1"], ["x H"])],
)
def test_a_crossing_allows_only_its_passages_in_both_directions(passages, from_g, from_2):
    links = ("G.B-x.A", "H.B-x.A", "x.B-1.A", "x.B-2.A")
    yard = joined([gate(), gate("H"), *sidings("12")], *links, junctions=[Junction("x", passages=passages)])
    assert (paths(yard, "G"), paths(yard, "2")) == (from_g, from_2)


def test_a_route_names_the_tracks_that_it_runs_through():
    yard = joined([gate(), *sidings("123")], "G.B-1.A", "1.B-2.A", "2.B-3.A")
    assert {r.destination: r.through for r in Catalogue(yard).routes_from("G")} == {
        "1": (),
        "2": ("1",),
        "3": ("1", "2"),
    }


def test_no_route_runs_through_a_track_that_forbids_it():
    yard = joined([gate(), siding("1", through=False), siding("2")], "G.B-1.A", "1.B-2.A")
    assert (paths(yard, "G"), Catalogue(yard).quickest_trips("G")["2"]) == (["1"], 300)


def test_a_one_way_track_is_entered_at_one_end_and_left_at_the_other():
    yard = joined([gate(), siding("1", one_way="A"), gate("H")], "G.B-1.A", "1.B-H.A")
    assert [paths(yard, origin) for origin in "G1H"] == [["1", "1 H"], ["H"], []]


def test_a_loop_turns_a_train_and_may_lead_back_to_its_origin():
    yard = joined([gate(), siding("1")], "G.B-s.A", "s.B-1.A", "1.B-t.A", "t.B-s.B")
    turns = {route.parts: route.turns for route in Catalogue(yard).routes_from("G")}
    assert turns == {("s", "1"): False, ("s", "t", "1"): True}
    ring = joined([siding("1")], "1.B-s.A", "s.B-t.A", "t.B-1.A")
    assert paths(ring, "1") == ["s t 1", "t s 1"]


def bypass(kind, **quick):
    junctions = [Junction("quick", kind=kind, run_time=10, **quick), Junction("slow", kind=kind, run_time=50)]
    links = ("G.B-s.A", "s.B-slow.A", "s.B-quick.A", "slow.B-t.A", "quick.B-t.A", "t.B-1.A")
    return joined([gate(), siding("1")], *links, junctions=junctions)


def test_alternatives_are_listed_quickest_first():
    assert paths(bypass("switch"), "G") == ["s quick t 1", "s slow t 1"]


def test_a_slower_way_that_needs_all_the_same_switches_is_kept_only_if_the_quicker_may_be_unusable():
    both = ["s quick t 1", "s slow t 1"]
    assert paths(bypass("link"), "G") == both[:1]
    assert paths(bypass("link"), "G", avoidable=["quick"]) == both
    assert paths(bypass("link", electrified=False), "G") == both
    assert [r.electrified for r in Catalogue(bypass("link", electrified=False)).routes_from("G")] == [False, True]


def test_a_short_list_of_tracks_has_one_route_to_each_open_end():
    yard = depot(gate(), *sidings("12"), open_ends={"2": "AB"})
    ends = {(r.exit, r.destination, r.entry) for r in Catalogue(yard).routes_from("G")}
    assert ends == {("B", "1", "A"), ("B", "2", "A"), ("A", "2", "B")}


def diamonds(count, **first_quick_leg):
    """A row of loops, each with a quick and a slow leg: two to the power of `count` routes."""
    links, junctions = ["G.B-j0.A", f"j{count}.B-1.A"], []
    for i in range(count):
        junctions += [
            Junction(f"quick{i}", **({} if i else first_quick_leg)),
            Junction(f"slow{i}", run_time=1 if i else 999),
        ]
        links += [link for leg in ("quick", "slow") for link in (f"j{i}.B-{leg}{i}.A", f"{leg}{i}.B-j{i + 1}.A")]
    return joined([gate(), siding("1")], *links, junctions=junctions)


def test_a_yard_with_astronomically_many_routes_lists_a_few():
    catalogue = Catalogue(diamonds(60))
    routes = catalogue.routes_from("G")
    assert 1 < len(routes) <= PATHS_PER_STEP
    assert routes[0].run_time == 100
    assert len(paths(diamonds(3), "G")) == 8


def test_a_capped_catalogue_still_finds_the_long_way_round_a_closure_or_a_gap_in_the_catenary():
    assert all("quick0 " in path for path in paths(diamonds(20), "G"))
    assert any("slow0 " in path for path in paths(diamonds(20), "G", avoidable=["quick0"]))
    assert any(route.electrified for route in Catalogue(diamonds(20, electrified=False)).routes_from("G"))


def fans_in_a_row(count):
    """Each fan has three sidings, and a slower road on which nobody parks."""
    tracks, links = [gate(), siding("end")], ["G.B-j0.A", f"j{count}.B-end.A"]
    for i in range(count):
        roads = [*sidings([f"{i}a", f"{i}b", f"{i}c"]), siding(f"{i}road", parking=False, run_time=999)]
        tracks += roads
        links += [link for road in roads for link in (f"j{i}.B-{road.name}.A", f"{road.name}.B-j{i + 1}.A")]
    return joined(tracks, *links)


def test_a_capped_catalogue_still_finds_the_way_round_all_parked_trains():
    routes = Catalogue(fans_in_a_row(4)).routes_from("G")
    assert ("0road", "1road", "2road", "3road") in [route.through for route in routes if route.destination == "end"]


def test_a_large_yard_lists_fewer_alternatives_but_loses_no_destination(monkeypatch):
    yard = fans_in_a_row(5)
    monkeypatch.setattr("cpshunt.routing.catalogue.STEPS_PER_YARD", 1)
    routes = Catalogue(yard).routes_from("G")
    assert {route.destination for route in routes} == yard.track.keys() - {"G"}
    quickest, *_, clearest = to_the_end = [route for route in routes if route.destination == "end"]
    assert (len(to_the_end), quickest.run_time, clearest.run_time) == (2, 6 * 100, 100 + 5 * 999)


def is_allowed(yard, origin, parts):
    night = scenario(yard, types=[UnitType("X", 1, electric=False)], opening=(stock(origin, "x1"),))
    report = check(Plan(night, (Action("move", 0, 5000, ("x1",), origin, route=parts),)))
    return not any(finding.rule in ("route", "one-way") for finding in report.conflicts)


@pytest.mark.parametrize("seed", range(40))
def test_on_a_random_yard_every_route_is_legal_and_no_legal_path_is_better_than_all_routes(seed):
    yard = Wild(seed).yard()
    catalogue = Catalogue(yard)
    for origin in yard.track:
        listed = catalogue.routes_from(origin)
        assert all(is_allowed(yard, origin, route.parts) for route in listed)
        assert all(one.run_time <= other.run_time for one, other in pairwise(listed))
        for parts in routes_from(yard, origin):
            path, allowed = catalogue.route(origin, parts), is_allowed(yard, origin, parts)
            assert catalogue.is_legal(path) == allowed
            alike = [r for r in listed if (r.exit, r.destination, r.entry) == (path.exit, path.destination, path.entry)]
            assert allowed <= any(set(r.parts) <= set(parts) for r in alike)
