"""Every filled cell is used or reported, and refused if trains would be lost with it."""

import io
import zipfile
from datetime import time

import pytest
from openpyxl.comments import Comment
from openpyxl.styles import Font

from cpshunt.domain.yard import Period
from tests.formats.depot import at
from tests.formats.sheets.books import read, trains, workbook

TIMETABLE = """
kind      | train | time  | units
arrival   | 11    | 21:40 | E3
departure | 12    | 06:15 | E3
"""
TRAINS = ["in 11 21:40 E3", "out 12 30:15 E3"]


def with_column(heading, first, second, text=TIMETABLE):
    lines = zip(text.strip().splitlines(), (heading, first, second), strict=True)
    return "".join(f"{line} | {cell}\n" for line, cell in lines)


def repacked(data, old, new):
    """A workbook as a program other than openpyxl writes it."""
    source, buffer = zipfile.ZipFile(io.BytesIO(data)), io.BytesIO()
    assert any(old in source.read(name) for name in source.namelist())
    with zipfile.ZipFile(buffer, "w") as target:
        for name in source.namelist():
            target.writestr(name, source.read(name).replace(old, new))
    return buffer.getvalue()


def test_an_unknown_column_is_named_with_the_ways_to_map_and_to_silence_it(tmp_path):
    reading = read(tmp_path, timetable=with_column("cab", "", "faulty horn"))
    assert trains(reading.scenario) == TRAINS
    assert 'timetable.csv: column "cab": this column is not read ("faulty horn" in row 3)' in reading.warned
    assert '"cab" = "KEY" under [headings]' in reading.warned and "start its heading with #" in reading.warned
    assert read(tmp_path, strict=True, timetable=with_column("cab", "", "faulty horn")).refused == reading.warned


@pytest.mark.parametrize(
    ("heading", "cell", "headings"), [("# cab", "horn", {}), ("Cab", "horn", {"cab": "ignore"}), ("cab", "", {})]
)
def test_a_column_that_is_silenced_or_empty_is_passed_over(heading, cell, headings, tmp_path):
    assert trains(read(tmp_path, {"headings": headings}, timetable=with_column(heading, cell, "")).whole) == TRAINS


def test_a_value_under_no_heading_is_named_by_its_letter(tmp_path):
    book = workbook(timetable=with_column("", "wash", ""))
    assert 'sheet "timetable", column E: this column is not read ("wash"' in read(tmp_path, timetable=book).warned


@pytest.mark.parametrize("heading", ["count", "No. of units", "Qty", "# of units"])
def test_a_count_is_read_under_its_usual_headings(heading, tmp_path):
    scenario = read(tmp_path, timetable=with_column(heading, 3, 2)).whole
    assert trains(scenario) == ["in 11 21:40 E3 E3 E3", "out 12 30:15 E3 E3"]


@pytest.mark.parametrize(
    ("heading", "cells", "loss"),
    [
        ("Anzahl", (2, 2), "numbers of units"),
        ("kpl", (3, 1), "numbers of units"),
        ("stuks", (1, 2), "numbers of units"),
        ("traction", ("double", "single"), "numbers of units"),
        ("# units", (2, 2), "numbers of units"),
        ("unit 2", ("5502", ""), "more units"),
        ("coupled to", ("E5", "E5"), "more units"),
    ],
)
def test_a_column_whose_loss_would_change_the_trains_is_refused(heading, cells, loss, tmp_path):
    refused = read(tmp_path, timetable=with_column(heading, *cells)).refused
    assert f'column "{heading}": this column would not be read, but seems to hold {loss}' in refused


def test_the_only_departures_are_not_lost_with_an_unknown_heading(tmp_path):
    refused = read(tmp_path, timetable="train,arrival,units,vertrek\n11,21:40,E3,06:15\n").refused
    assert 'column "vertrek"' in refused and '"vertrek" = "departure"' in refused


def test_shifts_are_read_under_their_usual_headings(tmp_path):
    (driver,) = read(tmp_path, drivers="name,shift start,shift end\nearly turn,21:00,03:30\n").whole.drivers
    assert driver.shifts == (Period(at(21), at(27, 30)),)


def test_a_missing_column_is_shown_beside_the_headings_found(tmp_path):
    refused = read(tmp_path, timetable=TIMETABLE.replace("time ", "hora ")).refused
    assert 'the column "time" is missing; the headings are "kind", "train" (as id), "hora" (not read)' in refused


ARRIVALS, DEPARTURES = "train | arrival | units\n11 | 21:40 | E3", "train | departure | units\n12 | 06:15 | E3"


def test_sheets_of_trains_in_and_out_are_both_read(tmp_path):
    assert trains(read(tmp_path, timetable=workbook(In=ARRIVALS, Out=DEPARTURES)).whole) == TRAINS


@pytest.mark.parametrize(
    ("name", "sheet"),
    [
        ("Out", DEPARTURES.replace("train", "diagram")),
        ("Morning", DEPARTURES),
        ("Abfahrten", "Zug | ab | Baureihe\n12 | 06:15 | E3"),
    ],
)
def test_a_sheet_of_trains_that_would_be_lost_is_refused_by_name(name, sheet, tmp_path):
    assert f'sheet "{name}"' in read(tmp_path, timetable=workbook(arrivals=ARRIVALS, **{name: sheet})).refused


def test_any_other_sheet_is_named_unless_it_is_silenced(tmp_path):
    book = workbook(timetable=TIMETABLE, Phones="signaller | 4471", Sums="7 | 9", **{"# old": TIMETABLE})
    (warning,) = read(tmp_path, {"headings": {"Sums": "ignore"}}, timetable=book).warnings
    assert (warning.place, warning.cause[:22]) == ('sheet "Phones"', "this sheet is not read")


def test_a_list_in_a_file_that_is_named_for_another_is_not_lost(tmp_path):
    (tmp_path / "more.toml").write_text('drivers = [{ name = "A" }]\ncrews = [{ name = "B", skills = ["wash"] }]\n')
    assert 'more.toml: line 2: "crews" is not read from this file' in read(tmp_path, {"drivers": "more.toml"}).warned


def test_a_remark_that_starts_with_a_hash_takes_no_train_with_it(tmp_path):
    text = "# remark,kind,train,time,units\n# 1 end only,arrival,11,21:40,E3\n,departure,12,06:15,E3\n"
    assert trains(read(tmp_path, timetable=text).whole) == TRAINS


def test_a_row_is_left_out_in_silence_only_if_it_is_marked(tmp_path):
    assert trains(read(tmp_path, timetable=TIMETABLE.replace("departure", "# departure")).whole) == TRAINS[:1]
    reading = read(tmp_path, timetable=f"Friday night{TIMETABLE}Total | 2\n")
    assert trains(reading.scenario) == TRAINS
    assert [warning.place for warning in reading.warnings] == ["row 1", "row 5"]


def test_a_row_that_is_struck_through_hidden_or_commented_on_is_read_and_named(tmp_path):
    def edit(book):
        book["timetable"]["B2"].font = Font(strike=True)
        book["timetable"].row_dimensions[3].hidden = True
        book["timetable"]["C3"].comment = Comment("not on Fridays", "")

    reading = read(tmp_path, timetable=workbook(edit, timetable=TIMETABLE))
    assert trains(reading.scenario) == TRAINS
    assert "row 2: what is struck through" in reading.warned and "row 3: what is hidden" in reading.warned
    assert "row 3: the comment on a cell is not read" in reading.warned


def test_a_cell_merged_both_ways_counts_for_each_of_its_rows(tmp_path):
    sheet = "train | arrival | units | tasks\n11 | 21:40 | E3 | wash\n13 | 22:20 | E5"
    scenario = read(tmp_path, timetable=workbook(lambda book: book["t"].merge_cells("D2:E3"), t=sheet)).whole
    assert [[task.kind for task in unit.tasks] for unit in scenario.units.values()] == [["wash"], ["wash"]]


def test_a_formula_counts_only_once_it_has_been_calculated(tmp_path):
    def edit(book):
        book["timetable"]["C3"].number_format = "hh:mm"

    book = workbook(edit, timetable=TIMETABLE.replace("06:15", "=C2+0.35"))
    assert "row 3" in read(tmp_path, timetable=repacked(book, b"<v />", b"<v>0</v>")).refused
    assert trains(read(tmp_path, timetable=repacked(book, b"<v />", b"<v>0.25</v>")).whole)[1] == "out 12 30:00 E3"


def test_a_strict_open_xml_workbook_is_refused_as_that(tmp_path):
    usual, strict = b"schemas.openxmlformats.org/spreadsheetml/2006/main", b"purl.oclc.org/ooxml/spreadsheetml/main"
    assert "Strict Open XML" in read(tmp_path, timetable=repacked(workbook(t=TIMETABLE), usual, strict)).refused


@pytest.mark.parametrize(("tick", "dash"), [("x", "-"), ("✓", "\u2013")])
def test_a_dash_beside_ticks_is_no(tick, dash, tmp_path):
    text = f"track,length,kind,electrified\ngate,300,gate,{tick}\nroad 1,300,,{dash}\n"
    tracks = read(tmp_path, {"facilities": []}, tracks=text).whole.yard.tracks
    assert [track.electrified for track in tracks] == [True, False]


@pytest.mark.parametrize(("cell", "shown"), [(time(1, 45), "h:mm"), (time(0, 1, 45), "mm:ss"), ("1:45", "@")])
def test_minutes_and_seconds_are_that_whatever_a_spreadsheet_took_them_for(cell, shown, tmp_path):
    def edit(book):
        book["types"]["C2"].number_format = shown

    book = workbook(edit, types=[["name", "length", "split time (m:ss)"], ["E3", 60, cell]])
    assert read(tmp_path, types=book).whole.types[0].split_time == 105


@pytest.mark.parametrize("number", ["3000000000000", "3.00E+12", "3E+12"])
def test_a_headcode_that_became_a_number_is_refused(number, tmp_path):
    assert "a name such as 3E12" in read(tmp_path, timetable=workbook(t=TIMETABLE.replace("11", number))).refused
    assert trains(read(tmp_path, timetable=TIMETABLE.replace("11", "3E12")).whole)[0] == "in 3E12 21:40 E3"


def test_a_count_after_the_type_loses_no_unit(tmp_path):
    scenario = read(tmp_path, timetable=TIMETABLE.replace("E3", "E3 x2")).whole
    assert trains(scenario) == ["in 11 21:40 E3 E3", "out 12 30:15 E3 E3"]
