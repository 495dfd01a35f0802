"""What the records work out for themselves."""

from attrs import asdict, fields

from cpshunt.domain.fleet.visits import renamed
from cpshunt.domain.plan import Action
from cpshunt.domain.staff import Crew, Driver, Shift, stints
from cpshunt.domain.timetable import Occupation, PassingTrain
from cpshunt.domain.yard import Period, Track
from cpshunt.routing.ladder import LADDER_A, LADDER_B
from tests.kit import depot, gate, siding

NIGHT = Period(0, 1000)


def test_overlapping_shifts_add_up_and_breaks_cut_them():
    crew = Crew("pool", (), (Shift(0, 400, 2), Shift(300, 600, 3), Shift(600, 700, 3)), (Period(100, 200),))
    duty = crew.on_duty(NIGHT)
    assert duty == (Shift(0, 100, 2), Shift(200, 300, 2), Shift(300, 400, 5), Shift(400, 700, 3))
    assert stints(duty) == (Period(0, 100), Period(200, 700))


def test_somebody_without_shifts_is_always_on_duty():
    assert Driver("Di").on_duty(NIGHT) == (Shift(0, 1000),)


def test_a_tracks_kind_sets_whether_trains_park_and_couple_there():
    tracks = [Track("t", 1, kind) for kind in ("siding", "platform", "gate", "neck", "overflow")]
    assert [track.kind for track in tracks if track.parking] == ["siding", "overflow"]
    assert [track.kind for track in tracks if track.coupling] == ["siding", "platform", "overflow"]


def test_a_short_list_of_tracks_gets_a_second_ladder_only_if_a_siding_is_open_there():
    assert [ladder.name for ladder in depot(gate(), siding("1")).junctions] == [LADDER_A]
    yard = depot(gate(), siding("1"), siding("2"), open_ends={"2": "AB"})
    assert [(t.a, t.b) for t in yard.tracks] == [
        ((LADDER_B,), (LADDER_A,)),
        ((LADDER_A,), ()),
        ((LADDER_A,), (LADDER_B,)),
    ]


def test_a_passing_train_holds_its_way_in_its_stop_and_its_way_out_in_turn():
    yard = depot(siding("in", run_time=20), siding("stop"), siding("out", run_time=30))
    assert PassingTrain("p", 100, ("in", "stop", "out"), "stop", dwell=60).occupations(yard) == (
        Occupation("in", 80, 100),
        Occupation("stop", 80, 160),
        Occupation("out", 160, 190),
    )
    assert PassingTrain("p", 100, ("in", "out")).occupations(yard) == (
        Occupation("in", 100, 150),
        Occupation("out", 100, 150),
    )


def test_an_order_for_other_units_keeps_all_its_other_fields():
    order = Action(**{field.name: (field.name, "71") for field in fields(Action)})
    changed = asdict(renamed(order, {"71": "72"})).items() - asdict(order).items()
    assert changed == {(name, (name, "72")) for name in ("units", "portion", "served")}
