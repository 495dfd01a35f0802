"""Small feeds of a line that runs east from Aston over Burley and Colne to Dent, 7 km a stop."""

import zipfile

from cpshunt.formats.gtfs.calls import Query, read_calls
from cpshunt.formats.gtfs.tables import open_feed

TABLES = {
    "agency.txt": "agency_name,agency_timezone\nDale Rail,Europe/Amsterdam\n",
    "stops.txt": """stop_id,stop_name,stop_lat,stop_lon,parent_station,platform_code,stop_code
A,Aston,52,5.0,,,
B,Burley,52,5.1,,,
C,Colne Céntral,52,5.2,,,CLN
C1,Platform 1,52,5.2,C,1,
C2,Platform 2,52,5.2,C,2,
D,Dent,52,5.3,,,
""",
    "routes.txt": "route_id,route_short_name,route_long_name,route_type\nr,R,Red,2\ng,G,Green,109\nb,9,Bus,3\n",
    "calendar.txt": """service_id,monday,tuesday,wednesday,thursday,friday,saturday,sunday,start_date,end_date
daily,1,1,1,1,1,1,1,20260101,20261231
weekdays,1,1,1,1,1,0,0,20260101,20261231
""",
}


def trip(name, stops, route="r", service="daily", number="", block=""):
    """`stops` is as in "A 22:00, C1 22:30". They are numbered from 1."""
    calls = [call.split() for call in stops.split(",")]
    times = [f"{name},{time}:00,{time}:00,{stop},{at}\n" for at, (stop, time) in enumerate(calls, 1)]
    return f"{route},{service},{name},{number},{block}\n", "".join(times)


def tables(*trips, **others):
    """A table that is given as None is left out."""
    own = {
        "trips.txt": "route_id,service_id,trip_id,trip_short_name,block_id\n" + "".join(row for row, _ in trips),
        "stop_times.txt": "trip_id,arrival_time,departure_time,stop_id,stop_sequence\n"
        + "".join(times for _, times in trips),
    }
    every = TABLES | own | {f"{name}.txt": text for name, text in others.items()}
    return {name: text for name, text in every.items() if text is not None}


def zipped(path, texts):
    with zipfile.ZipFile(path, "w") as archive:
        for name, text in texts.items():
            archive.writestr(zipfile.ZipInfo(name), text, zipfile.ZIP_DEFLATED)
    return path


def calls(path, start="2026-03-10 18:00", end="09:00", station="C", **options):
    with open_feed(path) as feed:
        return read_calls(feed, Query([station], start, end, **options))


def listing(found):
    return [(call.kind, call.trip.id, found.axis.dated(call.time)) for call in found.calls]


NIGHT = (
    trip("in1", "A 22:00, B 22:15, C1 22:30", number="101"),
    trip("in2", "A 24:40, C2 25:10", route="g", number="103"),
    trip("out1", "C2 05:30, B 05:45, A 06:00", number="202"),
    trip("past", "A 23:00, C1 23:30, D 23:45"),
)
