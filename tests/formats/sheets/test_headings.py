"""A scenario's own words for its columns, sheets and choices."""

import io

import openpyxl
import pytest

from cpshunt.domain.yard import Period
from cpshunt.formats.convert import starter
from cpshunt.formats.native import shapes
from tests.formats.depot import at
from tests.formats.sheets.books import attempt, read, trains, workbook

TRAINS = ["in 11 21:40 E3 E3", "out 12 30:15 E3"]


@pytest.mark.parametrize(
    "words",
    [
        "Art Zug Zeit Baureihe Anzahl Ankunft Abfahrt",
        "вид поезд время серия секций прибытие отправление",
        "種 列車 時 形 数 着 発",
    ],
)
def test_headings_and_choices_are_mapped_in_any_language(words, tmp_path):
    own = words.split()
    headings = dict(zip(own, ("kind", "train", "time", "type", "count", "arrival", "departure"), strict=True))
    text = f"{';'.join(own[:5]).upper()}\n{own[5]};11;21:40;E3;2\n{own[6]};12;06:15;E3;1\n"
    assert trains(read(tmp_path, {"headings": headings}, timetable=text).whole) == TRAINS


def test_a_workbook_may_map_its_own_sheets_and_columns(tmp_path):
    book = workbook(
        Aankomst="trein | tijd | materieel\n11 | 21:40 | 2 x E3",
        Vertrek="trein | tijd | materieel\n12 | 06:15 | E3",
        headings="heading|means\nAankomst|arrivals\nVertrek|departures\ntrein|train\ntijd|time\nmaterieel|units",
    )
    assert trains(read(tmp_path, timetable=book).whole) == TRAINS


def test_a_word_may_mean_another_thing_in_each_table_and_bring_its_measure(tmp_path):
    headings = {"Nr": "train", "drivers": {"Nr": "name", "von": "from", "bis": "to"}, "Halt": "dwell (min)"}
    tables = {"drivers": "Nr,von,bis\n7,21:00,05:00\n", "arrivals": "Nr,time,units,Halt\n11,21:40,E3,4\n"}
    scenario = read(tmp_path, {"headings": headings}, **tables).whole
    assert [(one.name, one.shifts) for one in scenario.drivers] == [("7", (Period(at(21), at(29)),))]
    assert [(one.id, one.dwell) for one in scenario.arrivals] == [("11", 240)]


def test_a_mapping_goes_before_the_usual_meaning(tmp_path):
    text = "service,train,time,units\n11,E3,21:40,3301\n"
    scenario = read(tmp_path, {"headings": {"service": "train", "train": "type"}}, arrivals=text).whole
    assert trains(scenario) == ["in 11 21:40 E3"]


def test_a_meaning_that_no_table_knows_is_refused(tmp_path):
    assert 'headings: there is no column, sheet or word "trian" (did you mean "train"?)' in (
        read(tmp_path, {"headings": {"Zug": "trian"}}).refused
    )


@pytest.fixture
def blank(tmp_path):
    path = tmp_path / "night.xlsx"
    return openpyxl.load_workbook(io.BytesIO(starter(path, "xlsx").files[path]))


def test_the_starter_has_every_list_and_setting_with_its_meaning(blank):
    for name, shape in shapes.LISTS.items():
        headings, meanings = list(blank[name].values)[:2]
        assert {heading.removesuffix(" (m)") for heading in headings} == set(shape.all_keys)
        assert all(len(meaning or "") > 3 for meaning in meanings), name
    for name in ("scenario", "yard", "rules", "weights"):
        assert all(meaning for _, _, meaning in blank[name].values), name


def test_the_starter_offers_choices_and_names_in_drop_downs(blank):
    def offered(sheet, heading):
        (cell,) = (cell.offset(row=5) for cell in blank[sheet][1] if cell.value == heading)
        return next(menu.formula1 for menu in blank[sheet].data_validations.dataValidation if cell.coordinate in menu)

    assert {"siding", "gate", "headshunt", "shed"} <= set(offered("tracks", "kind").strip('"').split(","))
    assert offered("tracks", "parking") == '"yes,no"'
    assert offered("arrivals", "track").startswith("tracks!$A$3")


def test_what_is_filled_into_the_starter_is_read(blank, tmp_path):
    def fill(sheet, **cells):
        blank[sheet].append([cells.get(heading.value.replace(" ", "_")) for heading in blank[sheet][1]])

    fill("drivers", name="late turn", shifts="21:00..05:00")
    fill("stabling", unit=2402, type="S4", train_in=105, arrival="23:00", track_in="gate")
    next(value for setting, value, _ in blank["rules"] if setting.value == "headway").value = "2m"
    blank.save(tmp_path / "night.xlsx")
    scenario = attempt(tmp_path / "night.xlsx").whole
    assert scenario.drivers[0].shifts == (Period(at(21), at(29)),)
    assert (scenario.arrival["105"].units[0].id, scenario.rules.headway) == ("2402", 120)
