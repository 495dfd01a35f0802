import io
from datetime import date, datetime, time, timedelta

import openpyxl
import pytest

from cpshunt.domain.staff import Shift
from cpshunt.domain.stock import Unit
from cpshunt.formats.load import load
from cpshunt.formats.save import save
from tests.formats.depot import DEPOT, at, depot_with, refusal

pytestmark = pytest.mark.filterwarnings("ignore::cpshunt.InputWarning")  # test_leftovers looks at those
CLEAN = "kind,train,time,track,units\narrival,7984,22:10,gate,S4+S6\ndeparture,202,01:10,gate,S6\n"
EXPECTED = [("7984", at(22, 10), "gate", ["S4", "S6"]), ("202", at(25, 10), "gate", ["S6"])]


def workbook(*rows, edit=lambda sheet: None):
    book, buffer = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    edit(book.active)
    book.create_sheet("Notes").append(["Ask about the wash"])
    book.save(buffer)
    return buffer.getvalue()


def with_table(folder, key, content, **keys):
    (folder / "table").write_bytes(content if isinstance(content, bytes) else content.encode())
    dropped = dict.fromkeys(("arrivals", "departures") * (key == "timetable"))
    return depot_with(folder, **{"date": "2026-04-03", key: "table", **dropped, **keys})


def trains(folder, content, **keys):
    scenario = with_table(folder, "timetable", content, **keys)
    calls = [(one, one.units) for one in scenario.arrivals] + [(one, one.slots) for one in scenario.departures]
    return [(one.id, one.time, one.track, [member.type for member in members]) for one, members in calls]


def timed(first, second):
    return CLEAN.replace("22:10", first).replace("01:10", second)


SAVED_FORMS = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16 with tabs": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "code page and title": f"Dépôt, nuit du 3 avril\n\n{CLEAN}".encode("cp1252"),
    "semicolons": CLEAN.replace(",", ";"),
    "stated separator": "sep=;\n" + CLEAN.replace(",", ";"),
    "capitals and spaces": CLEAN.upper().replace(",", " \xa0, "),
    "small letters": CLEAN.lower(),
    "empty rows, second header and total": CLEAN.replace("\ndep", "\n,,,,\n\n" + CLEAN[:28] + "dep") + "Total,2\n",
    "extra columns": CLEAN.replace("\n", ',"x, y"\n').replace('units,"x, y"', "units,remarks"),
    "train number as an amount": CLEAN.replace("7984", "7984.0").replace("202", '"202,00"'),
    "dotted times": timed("22.10", "01.10"),
    "past midnight": timed("22:10:00", "25:10"),
    "twelve hours": timed("10:10 PM", "1:10 AM"),
    "fractions of a day": timed("0.923611111", "0.048611111"),
    "four digits": timed("2210", "0110"),
    "dates with dots": timed("03.04.2026 22:10", "4.4.26 01:10"),
    "month names": timed("3 Apr 2026 22:10", '"April 4, 2026 1:10"'),
    "two time columns": "Train No.;Arrives;Departs;Platform;Type\n7984;22:10;;gate;S4, S6\n202;;1:10;gate;S6\n",
    "Excel times": workbook(
        CLEAN.split()[0].split(","),
        ["arrival", 7984.0, time(22, 10), "gate", "S4+S6"],
        ["departure", 202, timedelta(hours=25, minutes=10), "gate", "S6"],
    ),
    "Excel dates, and merged cells": workbook(
        ["Night of 3 April"],
        ["kind", "train", "date", "time", "track", "units"],
        ["arr", 7984, date(2026, 4, 3), 22 / 24 + 10 / 1440, "gate", "S4+S6"],
        ["dep", 202, None, datetime(2026, 4, 4, 1, 10), None, "S6"],
        edit=lambda sheet: sheet.merge_cells("E3:E4"),
    ),
}


@pytest.mark.parametrize("form", SAVED_FORMS)
def test_a_timetable_as_people_save_it(form, tmp_path):
    assert trains(tmp_path, SAVED_FORMS[form]) == EXPECTED


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (timed("03/04/2026 22:10", "01:10"), 'row 2, arrival "7984", time: "03/04/2026" could be day first or month'),
        (timed("22.1", "1.1"), '"22.1" could be several times'),
        (timed("2210", "110"), "end the heading with (hhmm) or (s)"),
        (CLEAN.replace("7984", "1.23E+11"), "has rounded a name"),
        (CLEAN.replace("202", "#REF!"), "the spreadsheet's error #REF!"),
        (CLEAN.replace("S4+S6", "S4,S6"), "row 2: it has more cells than the header"),
        (CLEAN.replace("S4+S6", '"S4+S6'), "a quotation mark is left open"),
        (CLEAN.replace("units", "units,taks"), 'there is no column "taks" (did you mean "tasks"?)'),
        (CLEAN.replace("time", "when"), 'row 1: the column "time" is missing'),
        (CLEAN.replace("arrival", "arival"), 'did you mean "arrival"'),
        (CLEAN.replace("gate,S6", "gaet,S6"), 'table: row 3, departure "202": there is no track "gaet"'),
        (b"", "empty"),
        (CLEAN.replace("gate", "東京駅、").encode("cp932"), "save it as UTF-8, or set encoding"),
        (workbook(CLEAN.split()[0].split(","), ["arrival", date(2026, 1, 2), "22:10", "gate", "S4"]), "made the date"),
        (workbook(CLEAN.split()[0].split(","), ["arrival", 1, "22:10", "gate", "=A1"]), "formula has no value"),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) and "\n" not in value else "",
)
def test_what_could_be_misread_is_refused_with_its_cause(content, cause, tmp_path):
    assert cause in refusal(trains, tmp_path, content)


def test_the_order_of_a_date_is_settled_by_a_setting_or_by_another_date(tmp_path):
    assert trains(tmp_path, timed("03/04/2026 22:10", "01:10"), date_order="day-first") == EXPECTED
    assert trains(tmp_path, timed("04/03/2026 22:10", "01:10"), date_order="month-first") == EXPECTED
    assert trains(tmp_path, timed("04/12/2026 22:10", "04/13/2026 01:10"), date="2026-04-12") == EXPECTED


def test_types_and_unit_numbers_may_have_a_column_each(tmp_path):
    content = "train,arrival,track,type,unit numbers,count\n1,22:00,gate,S4,2401+2402,\n2,23:00,gate,S6,,2\n"
    assert list(with_table(tmp_path, "timetable", content).units.values()) == [
        Unit("2401", "S4"), Unit("2402", "S4"), Unit("2a", "S6"), Unit("2b", "S6"),
    ]  # fmt: skip


def test_lengths_with_decimal_commas_and_thousands(tmp_path):
    content = "Track;Type;Length (m);Run time (min)\ngate;Gate;250,5;0\nwash;;1.200;2,5\nZürich;siding;0,2 km;90s\n"
    tracks = with_table(tmp_path, "tracks", content.encode("cp1252")).yard.tracks
    assert [(track.name, track.kind, track.length, track.run_time) for track in tracks] == [
        ("gate", "gate", 250_500, 0), ("wash", "siding", 1_200_000, 150), ("Zürich", "siding", 200_000, 90),
    ]  # fmt: skip


@pytest.mark.parametrize(
    ("row", "cause"),
    [("1.200;2m", "decimals or thousands"), ("200;2", "minutes or seconds"), ("200;2:30", "hours or minutes")],
)
def test_a_number_without_its_measure_is_not_guessed(row, cause, tmp_path):
    assert cause in refusal(with_table, tmp_path, "tracks", f"name;length;run time\ngate;250;0\nwash;{row}\n")


def test_a_crew_may_have_a_row_for_each_shift_and_its_skills_any_case(tmp_path):
    content = "crew,skills,from,to,people\nA,cleaning,22:00,02:00,3\nA,cleaning,02:00,06:00,\nB,Cleaning,,,\n"
    first, second = with_table(tmp_path, "crews", content).crews
    assert first.shifts == (Shift(at(22), at(26), 3), Shift(at(26), at(30), 1))
    assert (second.shifts, second.skills) == ((), ("cleaning",))


def test_a_sheet_that_would_be_lost_is_named(tmp_path):
    save(DEPOT, path := tmp_path / "night.xlsx")
    book = openpyxl.load_workbook(path)
    book.create_sheet("Phone numbers").append(["control room", 1234])
    book["arrivals"].title = "Friday"
    book.save(path)
    assert refusal(load, path).startswith(f'{path}: sheet "Friday": this sheet would not be read')
    book["Friday"].title = " ARRIVALS"
    book.save(path)
    assert load(path) == DEPOT
