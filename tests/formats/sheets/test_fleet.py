from datetime import datetime

import pytest

from cpshunt.domain.errors import InputError
from cpshunt.domain.fleet.records import Usage
from cpshunt.formats.load import load
from cpshunt.formats.save import save
from cpshunt.formats.sheets.xlsx import xlsx_bytes
from tests.fleet.weeks import HOUR, PIT, TWO_NIGHTS, YARD, read

HEAD = f"""{YARD}{PIT}
start = "2027-03-14 20:00"
end = "2027-03-16 09:00"
tasks = [{{ name = "check", duration = "1h", every = "48h" }}, {{ name = "exam", duration = "2h", every = "9000km" }}]
"""


def with_fleet(folder, name, content, more=""):
    (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    (folder / "week.toml").write_text(f'{HEAD}fleet = "{name}"\n{more}')
    return load(folder / "week.toml", strict=True)


@pytest.mark.parametrize(
    "table",
    [
        "unit,type,odometer,last check,last exam (km)\n71,S,512340,2027-03-13 14:00,510000",
        'Unit No,Class,km,Check done,Last exam\n71,S,"512,340",13/03/2027 14:00,"510,000"',
        "unit;type;odometer;check;km at last exam\n71;S;512.340;13.03.2027 14:00;510.000",
        "unit,type,hours since check,km since exam\n71,S,30,2340",
        "unit,type,since check (h),since exam (km)\n71,S,30,2 340",
        "unit,type,since\n71,S,check: 30h; exam: 2340km",
    ],
)
def test_dates_and_readings_become_what_has_passed(tmp_path, table):
    week = with_fleet(tmp_path, "fleet.csv", table)
    assert (week.since("71", "check"), week.since("71", "exam")) == (Usage(30 * HOUR), Usage(km=2340))


def test_a_workbook_has_real_dates_and_may_have_headings_of_its_own(tmp_path):
    book = xlsx_bytes({"stock": [["unit", "type", "Controle"], [71, "S", datetime(2027, 3, 13, 14)]]})
    week = with_fleet(tmp_path, "fleet.xlsx", book, '[headings]\nControle = "last check"')
    assert week.since("71", "check") == Usage(30 * HOUR)


@pytest.mark.parametrize(
    ("cells", "cause"),
    [
        ("100,2027-03-15,50", "is after the start of the scenario"),
        ("100,2027-03-13,150", "it was done at 150 km, but the odometer only shows 100 km"),
        (",2027-03-13,150", "needs the present one too"),
        ("100,soon,50", 'under "last check", "soon" is not a date'),
    ],
)
def test_a_bad_cell_is_refused_with_its_row(tmp_path, cells, cause):
    with pytest.raises(InputError) as refusal:
        with_fleet(tmp_path, "fleet.csv", f"unit,type,odometer,last check,last exam (km)\n71,S,{cells}")
    (mistake,) = refusal.value.mistakes
    assert cause in mistake.cause and "row 2" in mistake.place and mistake.file.endswith("fleet.csv")


def test_a_timetable_says_which_train_comes_back(tmp_path):
    (tmp_path / "trains.csv").write_text(
        "kind,train,time,units,returns,km,away\n"
        "arrival,1,2027-03-14 21:00,71,,,\ndeparture,2,2027-03-15 06:00,S,,412.4,\n"
        "arrival,3,2027-03-15 21:00,,2,,\ndeparture,4,2027-03-16 06:00,S,,100,9h\n"
    )
    week = with_fleet(tmp_path, "fleet.csv", "unit,type,since\n71,S,check: 1h; exam: 1km", 'timetable = "trains.csv"')
    assert (week.arrival["3"].returns, week.departure["2"].km, week.departure["4"].away) == ("2", 412, 9 * HOUR)


@pytest.mark.parametrize("name", ["week.toml", "week.json", "week.xlsx"])
def test_a_fleet_is_written_and_read_back(tmp_path, name):
    save(read(TWO_NIGHTS), tmp_path / name)
    assert load(tmp_path / name) == read(TWO_NIGHTS)
