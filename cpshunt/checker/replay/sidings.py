"""The rows of trains on the tracks during a replay: who may leave, what fits, and the stays that result."""

from collections.abc import Iterable
from itertools import groupby

from attrs import Factory, define

from cpshunt.checker.records import Row, Stay, Train
from cpshunt.checker.replay.positions import Positions
from cpshunt.checker.replay.trace import Standing, Trace, named
from cpshunt.domain.clock import length_text
from cpshunt.domain.yard import End, opposite


@define
class _Visit:
    """One unit's stay so far."""

    start: int
    standing: int
    entry: End | None
    arrival: str | None
    actions: tuple[int, ...]
    train: int  # tells apart trains that no action brought
    busy: int = 0
    done: set[object] = Factory(set)  # the work that `busy` counts


class Sidings:
    """The row of trains on every track at the replay's current second."""

    def __init__(self, trace: Trace, positions: Positions | None) -> None:
        self.positions = positions
        self.trace = trace
        self.world = trace.world
        self.rows: dict[str, list[Standing]] = {track.name: [] for track in self.world.yard.tracks}
        self.train_of: dict[str, Standing] = {}
        self._visits: dict[str, _Visit] = {}
        self._entries = 0
        self._changed: dict[str, None] = {}
        self._leaving: list[tuple[Standing, End, tuple[int, ...]]] = []  # in this second, with their orders
        trace.standing = self.rows

    def picture(self, track: str) -> tuple[Train, ...]:
        return tuple(tuple(train.units) for train in self.rows[track])

    def put(
        self,
        train: Standing,
        end: End,
        time: int,
        *,
        driven: bool = True,
        arrival: str | None = None,
        actions: tuple[int, ...] = (),
    ) -> None:
        """Add a train at one end of its track."""
        row = self.rows[train.track]
        if driven and row and self.world.yard.track[train.track].kind == "siding":
            inner = 0 if end == "A" else -1
            meeting = (row[inner].units[inner], train.units[-1 - inner])
            self.trace.tally["unlike_neighbours"] += len({self.world.units[unit].type for unit in meeting}) - 1
        row.insert(0 if end == "A" else len(row), train)
        self._entries += 1
        for unit in train.units:
            self.train_of[unit] = train
            self._visits[unit] = _Visit(time, train.free_at, end if driven else None, arrival, actions, self._entries)
        train.facing = opposite(end) if driven else train.facing
        self._changed[train.track] = None
        self.check_length(train, time, actions)
        if actions:
            self.stop(train, actions[0])

    def stop(self, train: Standing, index: int) -> None:
        """Let a train come to rest where an order says."""
        if self.positions:
            self._changed[train.track] = None
            self.positions.stop(train, self.rows[train.track], index)

    def loosen(self, track: str) -> None:
        if self.positions:
            self.positions.loosen(self.rows[track])

    def check_length(self, newest: Standing, time: int, actions: tuple[int, ...]) -> None:
        track, row = self.world.yard.track[newest.track], self.rows[newest.track]
        units = [unit for train in row for unit in train.units]
        used = self._length_of(row)
        if used <= track.length or track.kind == "overflow":
            return
        others = [named(train.units) for train in row if train is not newest]
        beside = f" beside {', '.join(others)}" if others else ""
        text = f"{named(newest.units)} does not fit{beside}: {length_text(used - track.length)} too long"
        self.trace.conflict(
            "length", time, time, track.name, text,
            amount=used - track.length, measure="millimetres", units=(*newest.units, *units),
            actions=actions, row=self.picture(track.name),
        )  # fmt: skip

    def keep_clear_of_leavers(self, train: Standing, index: int) -> None:
        """A train that begins to leave still has its metres in that second, against an arrival or a push-up."""
        rules, track, row = self.world.rules, self.world.yard.track[train.track], self.rows[train.track]
        action = self.trace.plan.actions[index]
        arrives = action.kind == "arrive"
        if track.kind == "overflow" or (arrives and (rules.headway or rules.edition == 1)):
            return  # a headway keeps an arrival further off than this, and the first edition has none
        for leaver, end, orders in self._leaving:
            if leaver.track != train.track or (arrives and end != train.facing):
                continue  # two that swap through one end break the headway in any case
            short = 0
            if self.positions and rules.positions:
                if row[0 if end == "A" else -1] is train:
                    short = self.positions.clear_of(train, leaver, end)
            elif arrives:
                short = self._length_of([*row, leaver]) - track.length
            if short > 0:
                text = (
                    f"{named(train.units)} takes {length_text(short)} that {named(leaver.units)} only begins to leave"
                )
                self.trace.conflict(
                    "headway" if arrives else "position", action.start, action.end, track.name, text,
                    amount=short, measure="millimetres", units=(*train.units, *leaver.units), actions=(index, *orders),
                )  # fmt: skip

    def _length_of(self, row: list[Standing]) -> int:
        units = (unit for train in row for unit in train.units)
        return sum(self.world.type_of[unit].length for unit in units) + self.world.rules.gap * (len(row) - 1)

    def in_the_way(self, train: Standing, end: End) -> list[Standing]:
        """The trains between this one and an end of its track, nearest first."""
        if self.world.yard.track[train.track].kind == "overflow":
            return []
        row = self.rows[train.track]
        at = row.index(train)
        return row[:at][::-1] if end == "A" else row[at + 1 :]

    def take(
        self, train: Standing, end: End | None, time: int, departure: str | None = None, actions: tuple[int, ...] = ()
    ) -> None:
        """Remove a train from its track, which ends the stays of its units."""
        self.rows[train.track].remove(train)
        self._changed[train.track] = None
        if end:
            self._leaving.append((train, end, actions))
        self.close_stays(train, end, time, departure, actions)
        for unit in train.units:
            del self.train_of[unit]

    def close_stays(
        self, train: Standing, end: End | None, time: int, departure: str | None = None, actions: tuple[int, ...] = ()
    ) -> None:
        for _, group in groupby(train.units, key=lambda unit: self._visits[unit].train):
            units = tuple(group)
            visit, busy = self._visits[units[0]], min(self._visits[unit].busy for unit in units)
            self.trace.stays.append(
                Stay(units, train.track, visit.start, visit.standing, time, visit.entry, end,
                     visit.arrival, departure, busy, (*visit.actions, *actions))
            )  # fmt: skip

    def replace(self, old: list[Standing], new: list[Standing]) -> None:
        """Put other trains in the place of the first of `old`, without anybody entering or leaving."""
        row = self.rows[old[0].track]
        at = row.index(old[0])
        row[at : at + 1] = new
        for train in old[1:]:
            self.rows[train.track].remove(train)
        self._changed.update(dict.fromkeys(train.track for train in old))
        self.train_of.update({unit: train for train in new for unit in train.units})

    def regroup(self, units: list[str]) -> Standing:
        """Make one train of units that a faulty plan takes for one, so that checking can go on."""
        trains = list(dict.fromkeys(self.train_of[unit] for unit in units))
        first = trains[0]
        whole = Standing(units, first.track, first.facing, first.free_at)
        for train in trains:
            rest = [unit for unit in train.units if unit not in units]
            remains = [Standing(rest, train.track, train.facing, train.free_at)] if rest else []
            self.replace([train], [whole, *remains] if train is first else remains)
        for train in trains:
            self.loosen(train.track)
        return whole

    def occupy(self, units: Iterable[str], work: object, taken: int, needed: int) -> None:
        """Work counts once and for as long as it needs. Anything more is waiting by another name."""
        for visit in (self._visits[unit] for unit in units):
            if self.world.rules.edition == 1:
                visit.busy += taken
            elif work not in visit.done:
                visit.busy += min(taken, needed)
                visit.done.add(work)

    def arrived_here(self, unit: str) -> bool:
        return self._visits[unit].arrival is not None

    def record_rows(self, time: int) -> None:
        rows = [Row(track, time, self.picture(track)) for track in self._changed]
        self.trace.rows += rows
        if self.positions:
            self.positions.rows += [(row, tuple(train.spot for train in self.rows[row.track])) for row in rows]
        self._changed.clear()
        self._leaving.clear()
