"""The stabling sheet: a row for each unit, with its train in and its train out."""

import pytest

from tests.formats.sheets.books import read, trains, workbook

SHEET = """
unit | type | train in | arrival | train out | departure | tasks
3301 | E3   | 11       | 21:40   | 12        | 05:10     | wash
5501 | E5   | 11       | 21:40   | 14        | 06:15     |
3302 | E3   | 13       | 00:20   | 14        | 06:15     |
"""
TRAINS = ["in 11 21:40 E3 E5", "in 13 24:20 E3", "out 12 29:10 E3", "out 14 30:15 E5 E3"]


def merging(*ranges):
    return lambda book: [book.active.merge_cells(cells) for cells in ranges]


FORMS = {
    "CSV": SHEET,
    "workbook": workbook(Friday=SHEET),
    "merged cells": workbook(merging("C2:C3", "D2:D3", "E3:E4", "F3:F4"), Friday=SHEET),
    "dittos": SHEET.replace("E5   | 11       | 21:40", "E5 | '' | ''"),
    "a time for each train": SHEET.replace("E5   | 11       | 21:40", "E5 | 11 |"),
    "other headings": SHEET.replace(
        "train in | arrival | train out | departure", "Inbound train|In|Outbound train|Out"
    ),
    "train twice": SHEET.replace("train in", "train").replace("train out", "train"),
    "time twice": SHEET.replace("arrival", "time").replace("departure", "time"),
    "the next day marked": SHEET.replace("05:10", "05:10 (+1)").replace("00:20", "0:20+1"),
    "a header of two rows": workbook(
        merging("C1:D1", "E1:F1"),
        Friday="unit|type|Arrival||Departure||tasks\n||train|time|train|time\n" + SHEET.strip().partition("\n")[2],
    ),
    "unit numbers as amounts": SHEET.replace("3301", "3,301").replace("5501", "5 501").replace("3302", "3.302E+03"),
}


@pytest.mark.parametrize("form", FORMS)
def test_coupled_units_share_a_train_and_each_leaves_with_its_own(form, tmp_path):
    scenario = read(tmp_path, timetable=FORMS[form]).whole
    assert trains(scenario) == TRAINS
    assert [[slot.unit for slot in train.slots] for train in scenario.departures] == [["3301"], ["5501", "3302"]]
    assert {unit.id: len(unit.tasks) for unit in scenario.units.values()} == {"3301": 1, "5501": 0, "3302": 0}


def test_the_way_out_may_have_its_own_train_track_and_units(tmp_path):
    text = "train,arrival,track,units,train out,departure,track out,units out\n11,21:40,gate,E3,12,05:10,road 1,2x E5\n"
    scenario = read(tmp_path, timetable=text).whole
    assert trains(scenario) == ["in 11 21:40 E3", "out 12 29:10 E5 E5"]
    assert (scenario.arrivals[0].track, scenario.departures[0].track) == ("gate", "road 1")


def test_a_departure_before_its_arrival_on_one_date_is_the_next_morning(tmp_path):
    text = "date,train,arrival,departure,units\n2026-05-08,11,21:40,05:10,E3\n2026-05-09,13,00:20,06:15,E5\n"
    expected = ["in 11 21:40 E3", "in 13 24:20 E5", "out 11 29:10 E3", "out 13 30:15 E5"]
    assert trains(read(tmp_path, timetable=text).whole) == expected


def test_a_position_puts_coupled_units_in_order(tmp_path):
    text = "unit,type,train,arrival,position\n3301,E3,11,21:40,rear\n5501,E5,11,21:40,front\n"
    assert trains(read(tmp_path, timetable=text).whole) == ["in 11 21:40 E5 E3"]
    assert '"position" of its own' in read(tmp_path, timetable=text.replace("rear", "front")).refused


def test_a_unit_may_be_there_at_the_start_or_stay_to_the_end(tmp_path):
    text = """
    unit | type | kind    | train in | arrival | track in | train out | departure | track out
    3301 | E3   | opening |          |         | road 1   | 12        | 05:10     | gate
    5501 | E5   | closing | 11       | 21:40   | gate     |           |           | road 1
    """
    scenario = read(tmp_path, timetable=workbook(stabling=text)).whole
    assert trains(scenario) == ["in 11 21:40 E5", "out 12 29:10 E3"]
    assert [(stock.track, stock.units[0].id) for stock in scenario.opening] == [("road 1", "3301")]
    assert [(stock.track, stock.slots[0].unit) for stock in scenario.closing] == [("road 1", "5501")]


def test_a_second_unit_in_a_column_of_its_own_is_refused_unless_it_has_a_row_too(tmp_path):
    text = "unit,type,train,arrival,coupled with\n3301,E3,11,21:40,3302\n"
    assert "seems to hold more units" in read(tmp_path, timetable=text).refused
    assert 'column "coupled with"' in read(tmp_path, timetable=f"{text}3302,E3,11,21:40,3301\n").warned


def test_types_under_an_unknown_heading_are_recognised(tmp_path):
    arrivals, departures = "train,time,units\n11,21:40,E3:3301\n", "train,time,unit,class\n12,05:10,3301,E3\n"
    assert '"class" = "type" under [headings]' in read(tmp_path, arrivals=arrivals, departures=departures).warned


def test_a_slip_in_the_time_of_a_coupled_unit_is_named(tmp_path):
    reading = read(tmp_path, timetable=SHEET.strip().replace("E5   | 11       | 21:40", "E5 | 11 | 21:41"))
    assert 'row 3: train "11" has another time in row 2' in reading.warned


def test_a_train_without_its_time_is_not_lost(tmp_path):
    assert (
        'row 2, departure "12": "time" is missing'
        in read(tmp_path, timetable=SHEET.strip().replace("05:10", "")).refused
    )


def test_a_number_that_may_be_one_unit_or_two_is_refused(tmp_path):
    assert "write 33301, or 33 + 301" in read(tmp_path, timetable=SHEET.replace("3301", "33,301")).refused


def test_a_number_with_a_point_for_thousands_is_named(tmp_path):
    reading = read(tmp_path, timetable=SHEET.strip().replace("| 13 ", "| 7.113 "))
    assert 'row 4, column "train in": "7.113" is read as a name with a point' in reading.warned
