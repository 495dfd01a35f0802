"""What the plan delivers: arrivals taken in, departures served, closing stock in place and pins kept."""

from collections.abc import Iterator
from typing import Any

from cpshunt.checker.assignment import cheapest_assignment
from cpshunt.checker.replay.trace import Event, Standing, Trace, named
from cpshunt.checker.rules.formations import fitting_order, missing_length, other_formation_price, rematches
from cpshunt.domain.clock import duration_text, length_text
from cpshunt.domain.scenario import Pin
from cpshunt.domain.timetable import Arrival, ClosingStock, Departure, Slot


def _wanted(slots: tuple[Slot, ...]) -> str:
    return " + ".join(f"{slot.type} {slot.unit}" if slot.unit else slot.type for slot in slots)


def _on_its_way(trace: Trace, train: Arrival | Departure) -> Iterator[str]:
    """The stock that stands on a train's way in or out at the time that it is due."""
    way, coming = ("in", {unit.id for unit in train.units}) if isinstance(train, Arrival) else ("out", set())

    def is_its_own(unit: str) -> bool:
        return unit in coming or trace.departure_of.get(unit) == train.id

    for track in trace.world.approach(train).tracks:
        for stay in trace.stays_on.get(track, ()):
            if stay.start <= train.time < stay.end and not any(map(is_its_own, stay.units)):
                yield f"{named(stay.units)} stands on its way {way}, on {trace.label(track)}"


def _against_arriving(trace: Trace, arrival: Arrival) -> Iterator[str]:
    world, track = trace.world, trace.world.yard.track[arrival.track]
    length = sum(world.type[unit.type].length for unit in arrival.units)
    sidings = [other for other in world.yard.tracks if other.parking]
    if not track.parking and all(other.length < length and other.kind != "overflow" for other in sidings):
        yield f"no siding takes its {length_text(length)} whole"
        if not track.coupling:
            yield f"{trace.label(track.name)} allows no split"
    event, headway = trace.arrived.get(arrival.id), world.rules.headway * (world.rules.edition > 1)
    if event is None:
        return
    for stay in trace.stays_on[track.name]:
        lingers = stay.end - stay.standing == world.linger(track, turns=bool(stay.departure)) > 0
        if stay.arrival == arrival.id and lingers and not track.parking:
            yield f"it may stand here for {duration_text(world.rules.linger)} at most (the rule linger)"
        elif headway and stay.exit and event.time == stay.end + headway:
            yield f"it follows {named(stay.units)} at the headway of {duration_text(headway)}"


def _hindrance(trace: Trace, train: Arrival | Departure) -> str:
    """What is plainly against a train that is late or does not run, as a clause."""
    if bar := trace.world.bar_to(train):
        return f": {bar}"
    facts = [*_on_its_way(trace, train), *(_against_arriving(trace, train) if isinstance(train, Arrival) else ())]
    return f": {'; '.join(dict.fromkeys(facts))}" if facts else ""


def arrivals_are_taken_in(trace: Trace) -> None:
    for arrival in trace.world.arrivals:
        event, units = trace.arrived.get(arrival.id), [unit.id for unit in arrival.units]
        fields: dict[str, Any] = {"units": units, "trains": (arrival.id,)}
        if event is None:
            text = f"train {arrival.id} ({named(units)}) is turned away{_hindrance(trace, arrival)}"
            trace.concede("turned-away-arrival", arrival.time, arrival.time, arrival.track, text, **fields)
        elif (held := event.time - arrival.time) > 0:
            text = f"train {arrival.id} ({named(units)}) is held outside for {duration_text(held)}"
            text += _hindrance(trace, arrival)
            fields |= {"amount": held, "measure": "seconds", "actions": (event.index,)}
            trace.concede("held-arrival", arrival.time, event.time, arrival.track, text, **fields)


def _runs_in_another_formation(trace: Trace, departure: Departure, event: Event, fields: dict[str, Any]) -> None:
    types = [trace.world.units[unit].type for unit in event.units]
    text = f"train {departure.id} runs as {' + '.join(types)} ({named(event.units)}), not {_wanted(departure.slots)}"
    if (missing := missing_length(trace.world, departure, types)) > 0:
        text, fields = f"{text}: {length_text(missing)} short", fields | {"amount": missing, "measure": "millimetres"}
    trace.concede("other-formation", event.time, event.time, departure.track, text, **fields)


def departures_are_served(trace: Trace) -> None:
    for departure in trace.world.departures:
        event, name, track = trace.departed.get(departure.id), f"train {departure.id}", departure.track
        if event is None:
            text = f"{name} ({_wanted(departure.slots)}) is cancelled{_hindrance(trace, departure)}"
            trace.concede("cancelled-departure", departure.time, departure.time, track, text, trains=(departure.id,))
            continue
        fields: dict[str, Any] = {"units": event.units, "trains": (departure.id,), "actions": (event.index,)}
        if order := fitting_order(trace.world, departure.slots, event.units):
            trace.tally["rematch"] += rematches(departure.slots, order)
        elif other_formation_price(trace.world, departure, event.units) is not None:
            _runs_in_another_formation(trace, departure, event, fields)
        else:
            given = " + ".join(f"{trace.world.units[unit].type} {unit}" for unit in event.units)
            text = f"{name} needs {_wanted(departure.slots)}, head first, but gets {given}"
            trace.conflict("composition", event.time, event.time, track, text, **fields)
        late = event.time - departure.time
        if late > 0:
            text = f"{name} ({named(event.units)}) leaves {duration_text(late)} late{_hindrance(trace, departure)}"
            trace.concede(
                "late-departure", departure.time, event.time, track, text, amount=late, measure="seconds", **fields
            )
        elif late < 0 and not trace.plan.actions[event.index].is_fact:
            text = f"{name} would leave {duration_text(late)} before its time, {trace.world.when(departure.time)}"
            trace.conflict(
                "timetable", event.time, departure.time, track, text, amount=-late, measure="seconds", **fields
            )


def _candidates(trace: Trace, stock: ClosingStock) -> dict[Standing, int]:
    """The trains that could be this closing stock, each with the number of its units that are not the planned ones."""
    rows = [trace.standing.get(stock.track, [])] if stock.track else trace.standing.values()
    orders = {train: fitting_order(trace.world, stock.slots, train.units) for row in rows for train in row}
    return {train: rematches(stock.slots, order) for train, order in orders.items() if order}


def closing_stock_is_in_place(trace: Trace) -> None:
    world = trace.world
    candidates = [_candidates(trace, stock) for stock in world.closing]
    trains = cheapest_assignment(candidates)
    for number, stock in enumerate(world.closing):
        if number in trains:
            trace.tally["rematch"] += candidates[number][trains[number]]
        else:
            text = f"closing stock {stock.id} ({_wanted(stock.slots)}) is not in place"
            trace.concede("closing-stock", world.end, world.end, stock.track or "", text, trains=(stock.id,))


def _unkept(trace: Trace, pin: Pin) -> str | None:
    if pin.kind == "departure" and trace.departure_of.get(pin.unit) != pin.target:
        return f"leave in train {pin.target}"
    if pin.kind == "track" and all(stay.track != pin.target for stay in trace.stays_of.get(pin.unit, ())):
        return f"stand on {trace.label(pin.target or '')}"
    if pin.kind == "task" and pin.time is not None:
        starts = [
            service.action.start
            for service in trace.services
            if service.action.task == pin.target and pin.unit in service.action.served
        ]
        if pin.time not in starts:
            return f"start its {pin.target} at {trace.world.when(pin.time)}"
    return None


def pins_hold(trace: Trace) -> None:
    for pin in trace.world.pins:
        if pin.unit in trace.world.units and (wish := _unkept(trace, pin)):
            time = trace.arrival_time.get(pin.unit, trace.world.start) if pin.time is None else pin.time
            trace.concede("pin", time, time, "", f"{pin.unit} is pinned to {wish}, but does not", units=(pin.unit,))
