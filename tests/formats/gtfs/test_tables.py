import warnings
from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

from cpshunt.domain.errors import InputError
from cpshunt.formats.gtfs import tables as limits
from cpshunt.formats.gtfs.stations import read_stops
from cpshunt.formats.gtfs.tables import open_feed
from cpshunt.formats.gtfs.timetable import balance, timetable_data, trains_of
from cpshunt.formats.load import load
from tests.formats.gtfs.feeds import NIGHT, calls, listing, tables, zipped

SOUND = tables(
    *NIGHT,
    calendar_dates="service_id,date,exception_type\ndaily,20260401,2\n",
    frequencies="trip_id,start_time,end_time,headway_secs\nin1,22:00:00,22:10:00,600\n",
)
HABITS = {
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "Windows lines": lambda text: text.replace("\n", "\r\n"),
    "spaces": lambda text: text.replace(",", " , "),
    "empty lines": lambda text: "\n" + text.replace("\n", "\n\n,,\n"),
    "quotes": lambda text: '"' + text.strip().replace(",", '","').replace("\n", '"\n"') + '"',
    "repeated rows": lambda text: text + text.partition("\n")[2],
    "trailing commas": lambda text: text.replace("\n", ",\n"),
}


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("feeds") / "feed.zip"


@pytest.mark.parametrize("habit", HABITS)
def test_tables_are_read_alike_however_they_were_saved(path, habit):
    saved = {name: HABITS[habit](text) for name, text in SOUND.items()}
    assert [time[11:] for *_, time in listing(calls(zipped(path, saved)))] == ["22:30", "01:10", "05:30"]


def test_a_folder_and_a_zipped_folder_are_feeds_too(path, tmp_path):
    for name, text in SOUND.items():
        (tmp_path / name).write_text(text, encoding="utf-8")
    nested = {f"gtfs/{name}": text for name, text in SOUND.items()} | {"__MACOSX/gtfs/._stop_times.txt": "\0"}
    assert len(calls(tmp_path).calls) == len(calls(zipped(path, nested)).calls) == 3


def test_another_code_page_is_read_only_when_it_is_named(path):
    zipped(path, SOUND | {"stops.txt": SOUND["stops.txt"].encode("cp1252")})
    with pytest.raises(InputError, match=r"stops\.txt: the text is not utf-8; .*--encoding"):
        calls(path)
    with open_feed(path, "cp1252") as feed:
        assert read_stops(feed)["C"].name == "Colne Céntral"
    with pytest.raises(InputError, match="no encoding"), open_feed(path, "hex"):
        pass


@pytest.mark.parametrize(
    ("table", "old", "new", "message"),
    [
        ("stop_times.txt", "22:30:00,C1", "22:70:00,C1", 'stop_times.txt, line 4: departure_time is "22:70:00"'),
        ("stop_times.txt", "C1,3", "C1,x", 'line 4: stop_sequence is "x"'),
        ("stop_times.txt", "B,2", "B,1", "line 3: .* stop_sequence 1 twice"),
        ("stop_times.txt", "25:10:00", "01:10:00", '"in2" ends before it starts'),
        ("stop_times.txt", "25:10:00", "", '"in2" has no time at its first or last stop'),
        ("stop_times.txt", "in2", "in3", '"in3" is not in trips.txt'),
        ("stop_times.txt", ",", ";", "line 1: there is no column trip_id.* commas"),
        ("trips.txt", "g,daily", "h,daily", 'trips.txt, line 3: route_id is "h"'),
        ("trips.txt", "in2", "in1", 'two trips with the id "in1"'),
        ("stops.txt", "Aston", '"Aston', "stops.txt, line 2: a quotation mark is left open"),
        ("stops.txt", "D,Dent", ",Colne", "line 7: stop_id is empty"),
        ("routes.txt", "Red", "Red, fast", "routes.txt, line 2: it has more cells than the header"),
        ("agency.txt", "Europe/Amsterdam", "Europe/Mars", 'agency_timezone is "Europe/Mars"'),
        ("calendar.txt", "20261231", "2026-12-31", 'calendar.txt, line 2: end_date is "2026-12-31"'),
        ("calendar_dates.txt", ",2\n", ",3\n", 'exception_type is "3"'),
        ("frequencies.txt", "600", "0", 'headway_secs is "0"'),
    ],
)
def test_a_mistake_is_named_with_its_table_and_line(path, table, old, new, message):
    with pytest.raises(InputError, match=message):
        calls(zipped(path, SOUND | {table: SOUND[table].replace(old, new)}))


def test_what_is_no_feed_is_refused(path):
    with pytest.raises(InputError, match=r"it lacks stops\.txt"):
        calls(zipped(path, tables(*NIGHT, stops=None)))
    with pytest.raises(InputError, match="has no rows"):
        calls(zipped(path, tables(*NIGHT, stop_times="")))
    with pytest.raises(InputError, match="lacks both calendar"):
        calls(zipped(path, tables(*NIGHT, calendar=None)))
    with pytest.raises(InputError, match=r'holds "bus.zip", "rail.zip"; unpack it'):
        calls(zipped(path, {"rail.zip": "PK", "bus.zip": "PK"}))
    path.write_bytes(path.read_bytes()[:-40])
    with pytest.raises(InputError, match="damaged or cut short"):
        calls(path)


@pytest.mark.parametrize("limit", ["MAX_ZIP_BYTES", "MAX_TABLE_BYTES", "MAX_STOP_TIMES_BYTES", "MAX_ROWS", "MAX_LINE"])
def test_each_limit_holds(path, monkeypatch, limit):
    monkeypatch.setattr(limits, limit, 5)
    with pytest.raises(InputError, match="than the limit of"):
        calls(zipped(path, SOUND))


def test_a_table_that_unpacks_a_thousandfold_is_not_read(path):
    with pytest.raises(InputError, match="200 times its size"):
        calls(zipped(path, SOUND | {"stop_times.txt": "\n" * 5_000_000}))


def imported(path):
    with warnings.catch_warnings(action="ignore"):
        found = calls(path)
    trains = trains_of(found, {})
    balance(trains)
    timetable_data(trains, found.axis, path)
    return found


JUNK = st.sampled_from(
    ["", '"', ",", "\n", "\0", "-1", "0", "9" * 5000, "999:59:59", "nan", "00010101", "\x1b", "C", "²"]
)


@given(st.lists(st.tuples(st.sampled_from(sorted(SOUND)), st.integers(0, 80), JUNK | st.text(max_size=4)), max_size=3))
def test_damaged_tables_give_trains_inside_the_period_or_an_error(path, damages):
    texts = dict(SOUND)
    for name, at, junk in damages:
        header, _, body = texts[name].partition("\n")
        cells = body.replace("\n", ",\n,").split(",")
        cells[at % len(cells)] = junk
        texts[name] = header + "\n" + ",".join(cells).replace(",\n,", "\n")
    with suppress(InputError):
        found = imported(zipped(path, texts))
        assert all(found.axis.start <= call.time <= found.axis.end for call in found.calls)


@given(st.lists(st.tuples(st.integers(0, 10**4), st.integers(0, 255)), min_size=1, max_size=4))
def test_a_damaged_zip_file_gives_the_same_trains_or_an_error(path, damages):
    data = bytearray(zipped(path, tables(*NIGHT)).read_bytes())
    sound = listing(imported(path))
    for at, byte in damages:
        data[at % len(data)] = byte
    path.write_bytes(data)
    with suppress(InputError):
        assert listing(imported(path)) == sound


def test_a_feed_in_place_of_a_scenario_is_sent_to_the_importer(path):
    with pytest.raises(InputError, match="make a timetable of it with `cpshunt import`"):
        load(zipped(path, tables(*NIGHT)))
