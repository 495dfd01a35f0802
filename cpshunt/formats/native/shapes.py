"""The keys of every record in a file. Readers, writers, spreadsheets and the schemas all follow these tables."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any, Literal, get_args

import attrs
from attrs import frozen

from cpshunt.domain import disruption as news
from cpshunt.domain.fleet.records import FleetUnit
from cpshunt.domain.outage import Closure, Failure
from cpshunt.domain.plan import Action, ActionKind, Status
from cpshunt.domain.scenario import Pin, PinKind, Sighting
from cpshunt.domain.settings import Rules, Weights
from cpshunt.domain.staff import Crew, Driver, FloatingBreak, Shift
from cpshunt.domain.stock import Priority, Task, Unit, UnitType
from cpshunt.domain.timetable import Arrival, ClosingStock, Departure, OpeningStock, PassingTrain, Slot
from cpshunt.domain.yard import Facility, Junction, JunctionKind, Period, Track, TrackKind, Walk

VERSION = 3
PLAN_FORMAT = "cpshunt-plan"
SCENARIO_FORMAT = "cpshunt-scenario"

# `until` is a time that follows the record's `start`, and `offset` a duration that may be negative.
Scalar = Literal["name", "text", "time", "until", "duration", "offset", "length", "speed", "count", "flag", "date"]
# `usage` is a duration, a distance or both. `since` has one for each task, and `last` a date or an odometer reading.
FleetScalar = Literal["usage", "since", "last"]


@frozen
class Ref:
    """The name of something that is declared elsewhere."""

    what: Literal["part", "type", "unit", "task", "skill", "facility", "person", "train", "order"]


@frozen
class Choice:
    """One of some words. Each of the `synonyms` is another word and the option that it stands for."""

    options: tuple[str, ...]
    synonyms: tuple[tuple[str, str], ...] = ()

    @property
    def words(self) -> dict[str, str]:
        return {option: option for option in self.options} | dict(self.synonyms)


@frozen
class Many:
    """A list of values of one kind."""

    item: "Kind"


@frozen(eq=False, slots=False)
class Shape:
    """`extras` are keys that are not fields: the reader works them into the record. `blanks` may be left out."""

    record: Any
    noun: str
    keys: Mapping[str, "Kind"]
    extras: Mapping[str, "Kind"] = attrs.Factory(dict)
    fields: Mapping[str, str] = attrs.Factory(dict)  # by key, where the field has another name
    blanks: tuple[str, ...] = ()

    @cached_property
    def all_keys(self) -> dict[str, "Kind"]:
        return {**self.keys, **self.extras}

    @cached_property
    def defaults(self) -> dict[str, Any]:
        fields = attrs.fields_dict(self.record)
        return {key: fields[self.fields.get(key, key)].default for key in self.keys}

    @cached_property
    def required(self) -> tuple[str, ...]:
        return tuple(key for key in self.keys if self.defaults[key] is attrs.NOTHING and key not in self.blanks)

    def build(self, values: Mapping[str, Any]) -> Any:
        given = {key: () if isinstance(self.keys[key], Many) else "" for key in self.blanks} | dict(values)
        return self.record(**{self.fields.get(key, key): given[key] for key in given if key in self.keys})


Kind = Scalar | FleetScalar | Ref | Choice | Many | Shape


def _all(kind: Kind, keys: str) -> dict[str, Kind]:
    return dict.fromkeys(keys.split(), kind)


END = Choice(("A", "B"))
TRACK_KIND = Choice(get_args(TrackKind), (("headshunt", "neck"), ("head-shunt", "neck"), ("shed", "siding")))
PART, UNIT_ID, TASK_KIND = Ref("part"), Ref("unit"), Ref("task")

PERIOD = Shape(Period, "period", {"start": "time", "end": "until"})
SHIFT = Shape(Shift, "shift", {"start": "time", "end": "until", "people": "count"})
BREAK = Shape(FloatingBreak, "break", {"start": "time", "end": "until", "length": "duration"}, blanks=("length",))
PERIODS = (PERIOD, SHIFT, BREAK)
TRACK = Shape(
    Track,
    "track",
    {
        "name": "name",
        "length": "length",
        "kind": TRACK_KIND,
        "a": Many(PART),
        "b": Many(PART),
        "run_time": "duration",
        **_all("flag", "parking coupling reversal through"),
        "one_way": END,
        "buffer_stop": END,
        "electrified": "flag",
        "types": Many(Ref("type")),
        "min_stay": "duration",
        "max_wait": "duration",
        "cost": "count",
        "external_id": "name",
        "geometry": "text",
    },
    extras={"open": Choice(("A", "B", "AB"))},
)
JUNCTION = Shape(
    Junction,
    "junction",
    {
        "name": "name",
        "kind": Choice(get_args(JunctionKind)),
        "a": Many(PART),
        "b": Many(PART),
        "run_time": "duration",
        "passages": Many(Many(PART)),
        "buffer_stop": END,
        "electrified": "flag",
        "external_id": "name",
        "geometry": "text",
    },
    extras={"length": "length"},
)
FACILITY = Shape(
    Facility,
    "facility",
    {
        "name": "name",
        "tracks": Many(PART),
        "tasks": Many(TASK_KIND),
        "capacity": "count",
        "hours": Many(PERIOD),
        "run_through": "flag",
        "external_id": "name",
    },
)
WALK = Shape(Walk, "walk", {"origin": PART, "destination": PART, "time": "duration"})
TYPE = Shape(
    UnitType,
    "type",
    {
        "name": "name",
        "length": "length",
        "family": Ref("type"),
        "electric": "flag",
        **_all("duration", "reversal_time walk_time split_time combine_time start_up_time"),
        "carriages": "count",
    },
)
TASK = Shape(
    Task,
    "task",
    {
        "kind": TASK_KIND,
        "duration": "duration",
        "work": "duration",
        "priority": Choice(get_args(Priority)),
        "after": Many(TASK_KIND),
        "release": "duration",
        "due": "duration",
        "skill": Ref("skill"),
        "protected": "flag",
        "pausable": "flag",
        "earliest": "time",
        "overrun": "duration",
    },
)
TEMPLATE = Shape(
    Task,
    "task",
    TASK.keys,
    extras={"name": TASK_KIND, "units": Many(UNIT_ID), "every": "usage", "grace": "usage"},
    blanks=("kind",),
)
FLEET_UNIT = Shape(
    FleetUnit,
    "unit",
    {
        "unit": "name",
        "type": Ref("type"),
        "since": "since",
        "odometer": "count",
        "tasks": Many(TASK),
        "left_in": "name",
    },
    extras={"last": "last"},
    fields={"unit": "id"},
)
UNIT = Shape(Unit, "unit", {"id": UNIT_ID, "type": Ref("type"), "tasks": Many(TASK)}, blanks=("id",))
SLOT = Shape(Slot, "unit", {"type": Ref("type"), "unit": UNIT_ID, "planned": UNIT_ID, "among": Many(UNIT_ID)})
FORMATION = Many(SLOT)
ARRIVAL = Shape(
    Arrival,
    "arrival",
    {
        "id": "name",
        "time": "time",
        "track": PART,
        "units": Many(UNIT),
        "end": END,
        "dwell": "duration",
        "joins": "flag",
        "route": Many(PART),
        "trip": "name",
        "returns": "name",
    },
    extras={"tasks": Many(TASK)},
    blanks=("units",),
)
DEPARTURE = Shape(
    Departure,
    "departure",
    {
        "id": "name",
        "time": "time",
        "track": PART,
        "units": Many(SLOT),
        "end": END,
        "dwell": "duration",
        "route": Many(PART),
        "trip": "name",
        "priority": "count",
        "ahead": "duration",
        "accepts": Many(FORMATION),
        "km": "count",
        "away": "duration",
    },
    fields={"units": "slots"},
)
OPENING = Shape(
    OpeningStock,
    "opening stock",
    {"id": "name", "track": PART, "units": Many(UNIT), "position": "length", "facing": END},
    extras={"tasks": Many(TASK)},
    blanks=("id",),
)
CLOSING = Shape(
    ClosingStock,
    "closing stock",
    {"id": "name", "units": Many(SLOT), "track": PART},
    fields={"units": "slots"},
    blanks=("id",),
)
PASSING = Shape(
    PassingTrain,
    "passing train",
    {"id": "name", "time": "time", "route": Many(PART), "stop": PART, **_all("duration", "dwell run_time max_delay")},
)
CREW = Shape(Crew, "crew", {"name": "name", "skills": Many(Ref("skill")), "shifts": Many(SHIFT), "breaks": Many(BREAK)})
DRIVER = Shape(
    Driver, "driver", {"name": "name", "shifts": Many(PERIOD), "breaks": Many(BREAK), "types": Many(Ref("type"))}
)
CLOSURE = Shape(
    Closure,
    "closure",
    {"part": PART, "start": "time", "end": "until", "possession": "flag", "known": "time", "facility": "flag"},
)
FAILURE = Shape(Failure, "failure", {"unit": UNIT_ID, "start": "time", "end": "until", "immobile": "flag"})
SIGHTING = Shape(Sighting, "sighting", {"unit": UNIT_ID, "track": PART, "time": "time", "end": END})
PIN = Shape(Pin, "pin", {"unit": UNIT_ID, "kind": Choice(get_args(PinKind)), "target": "name", "time": "time"})
RULES = Shape(
    Rules,
    "rules",
    _all("flag", "serial_moves sectional_release reparking mirrored_departures positions other_formations crews_walk")
    | _all("duration", "headway formation release dwell buffer linger")
    | _all("duration", "prompt slack task_slack ahead handout push_up_time")
    | {"gap": "length", "edition": "count", "coupled_by": Ref("skill")},
)
WEIGHTS = Shape(Weights, "weights", dict.fromkeys(attrs.fields_dict(Weights), "count"))
ACTION = Shape(
    Action,
    "action",
    {
        "kind": Choice(get_args(ActionKind)),
        "start": "time",
        "end": "time",
        "units": Many(UNIT_ID),
        "track": PART,
        "train": Ref("train"),
        "route": Many(PART),
        "portion": Many(UNIT_ID),
        "task": TASK_KIND,
        "served": Many(UNIT_ID),
        "facility": Ref("facility"),
        "staff": Ref("person"),
        "position": "length",
        "id": "name",
        "status": Choice(get_args(Status)),
    },
)

# The top level of a scenario: its settings, and its lists. Each list may be a sheet or a file of its own.
HEAD: dict[str, Kind] = {"name": "text", "notes": "text", "date": "date", "zone": "name", "start": "time"}
HEAD |= {"end": "until", "encoding": "name", "date_order": Choice(("day-first", "month-first"))}
YARD: dict[str, Kind] = {"name": "text", "speed": "speed", "walk_time": "duration", "credit": "text"}
YARD_LISTS = {"tracks": TRACK, "junctions": JUNCTION, "facilities": FACILITY, "walks": WALK}
TIMETABLE_LISTS = {"opening": OPENING, "arrivals": ARRIVAL, "departures": DEPARTURE, "closing": CLOSING}
TIMETABLE_LISTS |= {"passing": PASSING}
OTHER_LISTS = {"crews": CREW, "drivers": DRIVER, "closures": CLOSURE, "failures": FAILURE, "sightings": SIGHTING}
OTHER_LISTS |= {"pins": PIN}
LISTS = {**YARD_LISTS, "types": TYPE, "tasks": TEMPLATE, "fleet": FLEET_UNIT, **TIMETABLE_LISTS, **OTHER_LISTS}
SETTINGS = {"rules": RULES, "weights": WEIGHTS}
# `[[pin]]` for `pins`
SINGULARS = {shape.noun: key for key, shape in LISTS.items() if " " not in shape.noun and key != "fleet"}


EVENT, PERSON, ORDER = Choice(get_args(news.Event)), Ref("person"), Ref("order")


def _news(record: type[news.Disruption], noun: str, keys: dict[str, Kind]) -> Shape:
    if issubclass(record, news.TrainDisruption):
        keys = {"train": Ref("train"), **keys, "event": EVENT}
    return Shape(record, noun, {**keys, "known": "time"}, fields={"by": "seconds"})


DISRUPTIONS = {
    shape.noun: shape
    for shape in (
        _news(news.Delay, "delay", {"by": "offset"}),
        _news(news.Retime, "retime", {"time": "time"}),
        _news(news.Cancel, "cancel", {}),
        _news(news.Replatform, "replatform", {"track": PART}),
        _news(news.Recompose, "recompose", {"units": Many(UNIT), "slots": Many(SLOT)}),
        _news(news.ExtraArrival, "extra-arrival", {"arrival": ARRIVAL}),
        _news(news.ExtraDeparture, "extra-departure", {"departure": DEPARTURE}),
        _news(news.Close, "close", {"part": PART, **PERIOD.keys, "possession": "flag", "facility": "flag"}),
        _news(news.Reopen, "reopen", {"part": PART, "time": "time"}),
        _news(news.Fail, "fail", {"unit": UNIT_ID, "immobile": "flag", "end": "until"}),
        _news(news.Mended, "mended", {"unit": UNIT_ID, "time": "time"}),
        _news(news.ExtraTask, "extra-task", {"unit": UNIT_ID, "task": TASK, "replaces": "count"}),
        _news(news.Overrun, "overrun", {"unit": UNIT_ID, "task": TASK_KIND, "by": "duration"}),
        _news(news.Waive, "waive", {"unit": UNIT_ID, "task": TASK_KIND}),
        _news(news.Finished, "finished", {"unit": UNIT_ID, "task": TASK_KIND, "time": "time", "order": ORDER}),
        _news(news.Absent, "absent", {"person": PERSON, **PERIOD.keys}),
        _news(news.Back, "back", {"person": PERSON, "time": "time"}),
        _news(news.ExtraDriver, "extra-driver", {"person": PERSON, **PERIOD.keys}),
        _news(news.ExtraShift, "extra-shift", {"person": PERSON, **PERIOD.keys}),
        _news(news.Found, "found", {"unit": UNIT_ID, "track": PART, "end": END, "order": ORDER, "replaces": "count"}),
        _news(
            news.Actual,
            "actual",
            {"order": ORDER, **_all("time", "start end"), "track": PART}
            | {"train": Ref("train"), "event": EVENT, "due": "time"},
        ),
        _news(news.NotDone, "not-done", {"order": ORDER}),
        _news(news.Withdraw, "withdraw", {"number": "count"}),
    )
}
