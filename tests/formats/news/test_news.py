import pytest
from attrs import evolve

from cpshunt.domain import disruption as news
from cpshunt.domain.scenario import Pin
from cpshunt.domain.stock import Task, Unit
from cpshunt.domain.timetable import Arrival, Departure, Slot
from cpshunt.formats.news.given import FLAGS, load_disruptions, parse_flag, parse_pin
from tests.formats.depot import DEPOT, at, refusal

NOW = at(23)
WASH = Task("wash", 1500)
CASES = [
    ("delay", "101=25m", news.Delay("101", 1500)),
    ("delay", "departure:202=-300", news.Delay("202", -300, event="departure")),
    ("cancel", "105", news.Cancel("105")),
    ("replatform", "105=Wash", news.Replatform("105", "wash")),
    ("recompose", "101=101b+S4:77", news.Recompose("101", (Unit("101b", "S6", (WASH,)), Unit("77", "S4")))),
    ("recompose", "202=S4+101b", news.Recompose("202", slots=(Slot("S4"), Slot("S6", "101b")))),
    ("recompose", "departure:202=2 x S4", news.Recompose("202", slots=(Slot("S4"),) * 2, event="departure")),
    ("extra-arrival", "9=02:30,gate,S4", news.ExtraArrival(Arrival("9", at(26, 30), "gate", (Unit("9a", "S4"),)))),
    ("extra-departure", "9=6:30,1:B,S4", news.ExtraDeparture(Departure("9", at(30, 30), "1", (Slot("S4"),), "B"))),
    ("close", "1=02:00..04:00", news.Close("1", at(26), at(28))),
    ("close", "1=90000..93000", news.Close("1", 90_000, 93_000)),
    ("close", "1=02:00..", news.Close("1", at(26))),
    ("close", "1=..04:00", news.Close("1", None, at(28))),
    ("close", "facility:washer", news.Close("washer", facility=True)),
    ("possession", "2=23:30..0:30", news.Close("2", at(23, 30), at(24, 30), possession=True)),
    ("reopen", "1=03:00", news.Reopen("1", at(27))),
    ("fail", "101a", news.Fail("101a")),
    ("immobile", "101a=05:00", news.Fail("101a", True, at(29))),
    ("extra-task", "105a=wash", news.ExtraTask("105a", WASH)),
    ("extra-task", "105a=wash:10m", news.ExtraTask("105a", Task("wash", 600))),
    ("overrun", "101a=wash:10m", news.Overrun("101a", "wash", 600)),
    ("absent", "Ada=01:00..", news.Absent("Ada", at(25))),
    ("found", "101a=2:B", news.Found("101a", "2", "B")),
    ("retime", "105=01:10", news.Retime("105", at(25, 10))),
    ("mended", "101a", news.Mended("101a")),
    ("mended", "101a=01:00", news.Mended("101a", at(25))),
    ("waive", "101a=Wash", news.Waive("101a", "wash")),
    ("finished", "101a=wash", news.Finished("101a", "wash")),
    ("finished", "101a=wash@22:50", news.Finished("101a", "wash", at(22, 50))),
    ("back", "Ada", news.Back("Ada")),
    ("extra-driver", "Bo=01:00..07:00", news.ExtraDriver("Bo", at(25), at(31))),
    ("extra-shift", "Ada=..07:00", news.ExtraShift("Ada", None, at(31))),
    ("actual", "M2=22:10..22:14", news.Actual("M2", at(22, 10), at(22, 14))),
    ("actual", "M2=22:10..22:14,Wash", news.Actual("M2", at(22, 10), at(22, 14), "wash")),
    ("actual", "IN1=22:10..22:10", news.Actual("IN1", at(22, 10), at(22, 10))),
    ("actual", "M2=22:10", news.Actual("M2", at(22, 10))),
    ("actual", "M2,2", news.Actual("M2", track="2")),
    ("actual", "M2", news.Actual("M2")),
    ("not-done", "M2", news.NotDone("M2")),
    ("withdraw", "3", news.Withdraw(3)),
    # An end at or just before now is not tomorrow's.
    ("fail", "101a=23:00", news.Fail("101a", end=NOW)),
    ("close", "1=..22:55", news.Close("1", None, at(22, 55))),
    ("absent", "Ada=..22:30", news.Absent("Ada", None, at(22, 30))),
]


@pytest.mark.parametrize(("flag", "text", "expected"), CASES)
def test_a_flag_gives_its_disruption(flag, text, expected):
    assert parse_flag(flag, text, DEPOT, NOW) == expected


def test_a_table_takes_the_words_of_every_flag(tmp_path):
    assert {flag for flag, _, _ in CASES} == set(FLAGS)
    rows = [";".join([flag, *text.replace("-300", "-5m").split("=")]) for flag, text, _ in CASES]
    (tmp_path / "news.csv").write_text("\n".join(["kind;name;value", *rows]))
    assert list(load_disruptions(tmp_path / "news.csv", DEPOT, NOW)) == [expected for _, _, expected in CASES]


@pytest.mark.parametrize(
    "content",
    [
        "Kind,Train,Track,Delay (min),From,To\nDelay,101.0,,25,,\nclose,,1,,2:00,4:00\n",
        '[[disruption]]\nkind = "delay"\ntrain = 101\nby = "25m"\n'
        '[[disruption]]\nkind = "close"\npart = "1"\nstart = "02:00"\nend = "04:00"\n',
        '{"disruptions": [{"kind": "delay", "train": "101", "by": 1500},'
        '{"kind": "close", "part": "1", "start": 93600, "end": 100800}]}',
    ],
    ids=["csv", "toml", "json"],
)
def test_a_file_gives_the_same_as_the_flags(content, tmp_path):
    (tmp_path / "news").write_text(content)
    assert load_disruptions(tmp_path / "news", DEPOT, NOW) == (news.Delay("101", 1500), news.Close("1", at(26), at(28)))


def test_a_file_may_send_off_a_unit_that_it_brings_in(tmp_path):
    rows = ["kind;name;value", "extra-arrival;8;02:00,gate,S4:77", "extra-departure;9;06:00,gate,S4:77"]
    (tmp_path / "news.csv").write_text("\n".join(rows))
    assert load_disruptions(tmp_path / "news.csv", DEPOT, NOW)[1].departure.slots == (Slot("S4", "77"),)


def test_in_a_week_a_clock_time_is_near_the_news():
    week = evolve(DEPOT, end=at(7 * 24))
    assert parse_flag("close", "1=02:00..04:00", week, at(74, 10)) == news.Close("1", at(74), at(76))


def test_an_extra_train_uses_the_end_that_the_others_use():
    scenario = evolve(DEPOT, arrivals=tuple(evolve(train, end="B") for train in DEPOT.arrivals))
    assert parse_flag("extra-arrival", "9=02:30,gate,S4", scenario, NOW).arrival.end == "B"


@pytest.mark.parametrize(
    ("flag", "text", "cause"),
    [
        ("delay", "101", "write it as TRAIN=25m"),
        ("delay", "101=soon", "not a duration"),
        ("extra-arrival", "9=02:30,gate,S5", 'there is no unit type "S5"'),
        ("extra-task", "101a=wsah", 'did you mean "wash"'),
    ],
)
def test_a_bad_flag_is_quoted_with_its_cause(flag, text, cause):
    message = refusal(parse_flag, flag, text, DEPOT, NOW)
    assert message.startswith(f"--{flag} {text}: ") and cause in message and "\n" not in message


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("103a=departure:204", [Pin("departure", "103a", "204")]),
        ("103a=track:2", [Pin("track", "103a", "2")]),
        ("103a=task:wash@01:00", [Pin("task", "103a", "wash", at(25))]),
        ("101b", [Pin("orders", "101b")]),
        ("101", [Pin("orders", "101a"), Pin("orders", "101b")]),
    ],
)
def test_each_kind_of_pin(text, expected):
    assert list(parse_pin(text, DEPOT)) == expected


@pytest.mark.parametrize("text", ["999", "103a=track:9", "103a=departure:101", "105a=task:wash@01:00", "103a=2"])
def test_a_pin_that_names_nothing_is_refused(text):
    assert refusal(parse_pin, text, DEPOT).startswith(f"--pin {text}: ")


@pytest.mark.parametrize(
    ("flag", "text", "advice"),
    [
        ("delay", "101=25", "write 25m or 25s"),
        ("delay", "101=-5", "write -5m or -5s"),
        ("overrun", "101a=wash:10", "write 10m or 10s"),
        ("extra-task", "105a=wash:10", "write 10m or 10s"),
        ("close", "1=0100..03:00", "as 01:00"),
        ("close", "1=22:00..2330", "as 23:30"),
        ("reopen", "1=300", "as 3:00"),
        ("fail", "101a=0600", "as 06:00"),
        ("extra-arrival", "9=0230,gate,S4", "as 02:30"),
    ],
)
def test_a_bare_number_that_hardly_means_seconds_is_refused(flag, text, advice, tmp_path):
    assert advice in refusal(parse_flag, flag, text, DEPOT, NOW)
    if flag not in ("delay", "reopen", "fail"):  # in a table, a lone time or duration is read like any other cell
        (tmp_path / "news.csv").write_text(f"kind;name;value\n{flag};{text.replace('=', ';')}")
        assert advice in refusal(load_disruptions, tmp_path / "news.csv", DEPOT, NOW)


def test_bare_seconds_are_taken_where_the_period_holds_them():
    from_midnight = evolve(DEPOT, start=0)
    assert parse_flag("close", "1=1200..2300", from_midnight, 0) == news.Close("1", 1200, 2300)
    assert "as 01:00" in refusal(parse_flag, "close", "1=0100..2300", from_midnight, 0)


def test_in_a_week_a_report_speaks_of_the_day_gone_by():
    week = evolve(DEPOT, end=at(7 * 24))
    assert parse_flag("actual", "M2=20:00..02:05", week, at(74, 10)) == news.Actual("M2", at(68), at(74, 5))


def test_a_table_may_give_reports_in_columns_of_their_own(tmp_path):
    rows = ["kind,order,from,to,track,number", "actual,M2,22:10,22:14,2,", "actual,T3,,,,", "withdraw,,,,,1"]
    (tmp_path / "news.csv").write_text("\n".join(rows))
    read = load_disruptions(tmp_path / "news.csv", DEPOT, NOW)
    assert read == (news.Actual("M2", at(22, 10), at(22, 14), "2"), news.Actual("T3"), news.Withdraw(1))


def test_the_units_of_a_recomposed_departure_are_its_slots_in_a_file_too(tmp_path):
    (tmp_path / "news.csv").write_text("kind,train,composition\nrecompose,202,S6\n")
    (tmp_path / "news.toml").write_text(
        'disruptions = [{ kind = "extra-departure", departure = { id = 9, time = "06:30", track = "1", units = "S4" }},'
        '{ kind = "recompose", train = 9, units = "S6" }]'
    )
    assert load_disruptions(tmp_path / "news.csv", DEPOT, NOW) == (news.Recompose("202", slots=(Slot("S6"),)),)
    assert load_disruptions(tmp_path / "news.toml", DEPOT, NOW)[1] == news.Recompose("9", slots=(Slot("S6"),))
