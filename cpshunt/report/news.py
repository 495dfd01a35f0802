"""Disruptions in words."""

from collections.abc import Iterable

from cpshunt.checker.replay.trace import named
from cpshunt.domain import disruption as news
from cpshunt.domain.clock import duration_text
from cpshunt.domain.scenario import Scenario
from cpshunt.domain.stock import Unit
from cpshunt.domain.timetable import Slot


def _during(world: Scenario, start: int | None, end: int | None) -> str:
    since = "" if start is None else f"from {world.when(start)} "
    return f"{since}until {world.when(end)}"


def _place(world: Scenario, name: str) -> str:
    return f"track {name}" if name in world.yard.track and name[0].isdigit() else name


def _types(train: Iterable[Unit | Slot]) -> str:
    return " + ".join(place.type for place in train)


def news_text(item: news.Disruption, world: Scenario) -> str:
    match item:
        case news.Delay(train, 0):
            return f"train {train} is on time"
        case news.Delay(train, seconds):
            return f"train {train} is {duration_text(seconds)} {'late' if seconds > 0 else 'early'}"
        case news.Cancel(train):
            return f"train {train} does not run"
        case news.Replatform(train, track):
            return f"train {train} uses {_place(world, track)}"
        case news.Recompose(train, units):
            return f"train {train} comes as {named(unit.id for unit in units)} ({_types(units)})"
        case news.ExtraArrival(arrival):
            return f"extra train {arrival.id} ({_types(arrival.units)}) arrives at {world.when(arrival.time)}"
        case news.ExtraDeparture(departure):
            return f"extra train {departure.id} ({_types(departure.slots)}) departs at {world.when(departure.time)}"
        case news.Close(part, start, end, possession):
            state = "under possession" if possession else "closed"
            return f"{_place(world, part)} is {state} {_during(world, start, end)}"
        case news.Reopen(part, time):
            return f"{_place(world, part)} reopens{'' if time is None else f' at {world.when(time)}'}"
        case news.Fail(unit, immobile, end):
            return f"{unit} has failed and cannot {'move' if immobile else 'depart'} {_during(world, None, end)}"
        case news.ExtraTask(unit, task):
            return f"{unit} needs an extra {task.kind}"
        case news.Overrun(unit, kind, seconds):
            return f"the {kind} of {unit} takes {duration_text(seconds)} longer"
        case news.Absent(person, start, end):
            return f"{person} is away {_during(world, start, end)}"
        case news.Found(unit, track, end):
            return f"{unit} stands on {_place(world, track)}, at the {end} end"
    raise TypeError(f"no words for {item!r}")
