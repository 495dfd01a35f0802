"""Walks a plan's orders with a tape measure. It imports nothing of the product, and reads only plain records.

A train stays exactly where its last order put it. A shift that nobody ordered therefore shows as an overlap, as a
train that runs through another, or as a coupling at a distance.
"""

from itertools import groupby


class Tape:
    def __init__(self, plan):
        self.world, self.faults = plan.world, []
        self.tracks = {track.name: track for track in self.world.yard.tracks}
        self.gap = self.world.rules.gap
        self.at = {}  # for each unit: its track, and the millimetres from that track's A end to its own

    def length(self, units):
        return sum(self.world.type_of[unit].length for unit in units)

    def row(self, units):
        return sorted(units, key=lambda unit: self.at[unit][1])

    def extent(self, units):
        track, start = self.at[self.row(units)[0]]
        return track, start, start + self.length(units)

    def lay(self, units, track, start):
        for unit in units:
            self.at[unit] = track, start
            start += self.length([unit])

    def sweep(self, order, track, start, end):
        """Nothing but the train itself may be on this stretch."""
        for unit, (where, lo) in self.at.items():
            inside = where == track and lo < end and start < lo + self.length([unit])
            if inside and unit not in order.units and self.tracks[track].kind != "overflow":
                self.faults.append(f"{order.start}: {order.kind} of {order.units} hits {unit} on {track}")

    def stop(self, order, units, track, came_from):
        """`came_from` is the place on the track from which it runs in."""
        if self.tracks[track].kind == "overflow":
            self.lay(units, track, 0)
            return
        start, end = order.position, order.position + self.length(units)
        if start < 0 or end > self.tracks[track].length:
            self.faults.append(f"{order.start}: {order.units} sticks out of {track}")
        self.sweep(order, track, min(came_from, start - self.gap), max(came_from, end + self.gap))
        self.lay(units, track, start)

    def enter(self, order, head_first, track, by_a):
        self.stop(order, head_first[::-1] if by_a else head_first, track, 0 if by_a else self.tracks[track].length)

    def leave(self, order, by_a):
        """Returns the units head first."""
        row, (track, start, end) = self.row(order.units), self.extent(order.units)
        self.sweep(order, track, *((0, end) if by_a else (start, self.tracks[track].length)))
        for unit in row:
            del self.at[unit]
        return row if by_a else row[::-1]

    def dead_end_is_a(self, name):
        def is_open(end, neighbours):
            timetable = (*self.world.arrivals, *self.world.departures)
            called = any((train.track, train.end) == (name, end) for train in timetable)
            return called or any(self.world.yard.parts[part].kind != "boundary" for part in neighbours)

        return is_open("B", self.tracks[name].b) and not is_open("A", self.tracks[name].a)

    def open(self):
        for name, track in self.tracks.items():
            stock = [train for train in self.world.opening if train.track == name]
            rows = [[unit.id for unit in train.units] for train in stock]
            room = track.length + self.gap - sum(self.length(row) + self.gap for row in rows)
            start = 0 if self.dead_end_is_a(name) else room
            for train, row in zip(stock, rows, strict=True):
                self.lay(row, name, start if train.position is None else train.position)
                start += self.length(row) + self.gap

    def couple(self, order):
        rest = [unit for unit in order.units if unit not in order.portion]
        (track, start, inner), (_, facing, end) = sorted(map(self.extent, (order.portion, rest)))
        if facing - inner > self.gap and self.tracks[track].kind != "overflow":
            self.faults.append(f"{order.start}: {order.units} couple over {facing - inner} mm")
        self.lay(self.row(order.units), track, start if self.dead_end_is_a(track) else end - self.length(order.units))

    def second(self, orders):
        """Trains that are there act first, then those that arrive. Those that move come to rest last."""
        coming = {unit for order in orders if order.kind == "arrive" for unit in order.units}
        under_way = []
        for order in sorted(orders, key=lambda order: (not coming.isdisjoint(order.units), order.kind != "arrive")):
            if order.kind == "arrive":
                train = self.world.arrival[order.train]
                self.enter(order, [unit.id for unit in train.units], train.track, train.end == "A")
            elif order.kind == "depart":
                self.leave(order, self.world.departure[order.train].end == "A")
            elif order.kind == "move":
                under_way.append((order, self.leave(order, order.route[0] in self.tracks[order.track].a)))
            elif order.kind == "combine":
                self.couple(order)
        for order in orders:
            if order.kind == "push-up":
                self.stop(order, self.row(order.units), order.track, self.extent(order.units)[1])
        for order, head_first in under_way:
            *_, before, track = order.track, *order.route
            self.enter(order, head_first, track, before in self.tracks[track].a)


def faults_of(plan):
    tape = Tape(plan)
    tape.open()
    for _, orders in groupby(sorted(plan.actions, key=lambda order: order.start), key=lambda order: order.start):
        tape.second(list(orders))
    return tape.faults
