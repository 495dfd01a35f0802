"""Disruptions in words."""

from collections.abc import Iterable

from cpshunt.checker.replay.trace import named
from cpshunt.domain import disruption as news
from cpshunt.domain.clock import duration_text
from cpshunt.domain.news import Fate
from cpshunt.domain.scenario import Scenario
from cpshunt.domain.stock import Unit
from cpshunt.domain.timetable import Slot


def _during(world: Scenario, start: int | None, end: int | None) -> str:
    since = "" if start is None else f"from {world.when(start)} "
    return f"{since}until {world.when(end)}"


def _at(world: Scenario, time: int | None) -> str:
    return "" if time is None else f" at {world.when(time)}"


def _place(world: Scenario, name: str) -> str:
    return f"track {name}" if name in world.yard.track and name[0].isdigit() else name


def _types(train: Iterable[Unit | Slot]) -> str:
    return " + ".join(place.type for place in train)


def fate_text(fate: Fate | None) -> str:
    """Why a piece of news no longer counts, or nothing if it does."""
    if fate is None:
        return ""
    return "lapsed with the news that it rested on" if fate.by is None else f"{fate.state} by {fate.by}"


def news_text(item: news.Disruption, world: Scenario) -> str:
    match item:
        case news.Delay(train, 0):
            return f"train {train} is on time"
        case news.Delay(train, seconds):
            return f"train {train} is {duration_text(seconds)} {'late' if seconds > 0 else 'early'}"
        case news.Retime(train, time):
            return f"train {train} runs at {world.when(time)}"
        case news.Cancel(train):
            return f"train {train} does not run"
        case news.Replatform(train, track):
            return f"train {train} uses {_place(world, track)}"
        case news.Recompose(train, (), slots):
            return f"train {train} is to leave as {' + '.join(slot.unit or slot.type for slot in slots)}"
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
            return f"{_place(world, part)} reopens{_at(world, time)}"
        case news.Fail(unit, _, end) if end is not None and item.known is not None and end <= item.known:
            return f"{unit} is mended"
        case news.Mended(unit, time):
            return f"{unit} is mended{_at(world, time)}"
        case news.Fail(unit, immobile, end):
            return f"{unit} has failed and cannot {'move' if immobile else 'depart'} {_during(world, None, end)}"
        case news.ExtraTask(unit, task):
            return f"{unit} needs an extra {task.kind}"
        case news.Overrun(unit, kind, seconds):
            return f"the {kind} of {unit} takes {duration_text(seconds)} longer"
        case news.Waive(unit, kind):
            return f"{unit} does without its {kind}"
        case news.Finished(unit, kind, time):
            return f"the {kind} of {unit} is finished{_at(world, time)}"
        case news.Back(person, time):
            return f"{person} is back{_at(world, time)}"
        case news.ExtraDriver(person, start, end):
            return f"extra driver {person} is on duty {_during(world, start, end)}"
        case news.ExtraShift(person, start, None) if start is not None:
            return f"{person} is also on duty from {world.when(start)}"
        case news.ExtraShift(person, start, end):
            return f"{person} is also on duty {_during(world, start, end)}"
        case news.Actual(order, start, end, track):
            times = [f"{verb} at {world.when(t)}" for verb, t in (("began", start), ("ended", end)) if t is not None]
            what = f"ran at {world.when(start)}" if start is not None and start == end else " and ".join(times)
            where = f", on {_place(world, track)}" if track else "" if what else " as planned"
            return f"order {order} {what or 'ran'}{where}"
        case news.NotDone(order):
            return f"order {order} was not carried out"
        case news.Withdraw(number):
            return f"news {number} is withdrawn"
        case news.Absent(person, start, end):
            return f"{person} is away {_during(world, start, end)}"
        case news.Found(unit, track, end):
            how = f", so order {item.order} did not run as planned" if item.order else ""
            return f"{unit} stands on {_place(world, track)}, at the {end} end{how}"
    raise TypeError(f"no words for {item!r}")
