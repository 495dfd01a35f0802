"""A plan's orders as the format can have them: no push-ups, a service for a whole train, and coupling nose to tail."""

from collections.abc import Iterator

from attrs import evolve

from cpshunt.checker.records import Report
from cpshunt.checker.replay.trace import named
from cpshunt.domain.plan import Action, Plan
from cpshunt.domain.yard import End, opposite
from cpshunt.formats.robust_rail.reading.trips import reversal_time


class Orders:
    """`actions` are in time order. Those in `waits` are services that the format cannot express."""

    def __init__(self, plan: Plan, report: Report) -> None:
        self.world, self.warnings = plan.world, list[str]()
        kept = (action for action in plan.actions if action.kind not in ("pass", "push-up", "break"))
        self.actions = sorted(kept, key=lambda action: action.start)
        self._drop_services_on_the_move()
        self._join_services()
        self.waits = set(self._partial_services())
        if not report.conflicts:
            self._face_one_way()

    def after(self, at: int) -> Iterator[Action]:
        """The later orders for any unit of the one at this place."""
        units = set(self.actions[at].units)
        return (action for action in self.actions[at + 1 :] if not units.isdisjoint(action.units))

    def tracks_waited_on(self) -> Iterator[str]:
        free_at = dict.fromkeys((unit.id for stock in self.world.opening for unit in stock.units), self.world.start)
        for action in (action for action in self.actions if action not in self.waits):
            if any(free_at.get(unit, action.start) < action.start for unit in action.units):
                yield action.track
            free_at.update(dict.fromkeys(action.units, action.end))

    def _drop_services_on_the_move(self) -> None:
        """In the format a train stands still for every service."""
        tracks = {track for facility in self.world.yard.facilities if facility.run_through for track in facility.tracks}
        moves = [action for action in self.actions if not tracks.isdisjoint(action.route[:-1])]
        for service in [action for action in self.actions if action.kind == "service" and action.track in tracks]:
            own = (move for move in moves if not set(move.units).isdisjoint(service.units))
            if any(move.start <= service.start < move.end for move in own):
                self.actions.remove(service)
                self.warnings.append(
                    f"{self.world.when(service.start)}: the {service.task} of {named(service.served)} is left out, "
                    "because the format cannot serve a train on the move"
                )

    def _join_services(self) -> None:
        """The format has one entry for all the units of a train, which may span a pause if the facility has room."""
        at = 0
        while at < len(self.actions):
            first = self.actions[at]
            second = next(self.after(at), None) if first.kind == "service" else None
            if second and self._continues(first, second):
                self.actions.remove(second)
                self.actions[at] = evolve(first, end=second.end, served=first.served + second.served)
            else:
                at += 1

    def _continues(self, first: Action, second: Action) -> bool:
        same = (set(first.units), first.task, first.facility) == (set(second.units), second.task, second.facility)
        facility = self.world.yard.facility.get(first.facility or "")
        if not same or second.start <= first.end or facility is None:
            return same and second.start == first.end
        in_pause = [
            a for a in self.actions if a.facility == facility.name and a.start < second.start and first.end < a.end
        ]
        return len(in_pause) < facility.capacity and self.world.yard.track[first.track].parking

    def _partial_services(self) -> Iterator[Action]:
        pending = {(unit.id, task.kind) for unit in self.world.units.values() for task in unit.tasks}
        for action in (action for action in self.actions if action.kind == "service"):
            left_out = [unit for unit in action.units if unit not in action.served and (unit, action.task) in pending]
            if left_out:
                self.warnings.append(
                    f"{self.world.when(action.start)}: the {action.task} of {named(action.served)} is written as a "
                    f"Wait, because in the format a service covers the whole train, and {named(left_out)} is not "
                    "served then"
                )
                yield action
            else:
                pending -= {(unit, action.task) for unit in action.served}

    def _face_one_way(self) -> None:
        """TORS combines only portions that face the same way, so one of them gets a reversal if it has the time."""
        facing: dict[str, End | None] = {}
        free_at: dict[str, int] = {}
        turns: list[tuple[Action, Action]] = []
        for at, action in enumerate(self.actions):
            faces = self._facing_after(action, facing.get(action.units[0]))
            if action.kind == "combine" and len({facing.get(unit) for unit in action.units}) > 1:
                turn = self._turn_before(at, facing, free_at)
                faces = self._facing_after(turn, facing[turn.units[0]]) if turn else None
                if turn:
                    turns.append((turn, action))
                else:
                    self.warnings.append(
                        f"{self.world.when(action.start)}: TORS may refuse the combine of {named(action.units)}, "
                        "because it wants both portions to face the same way"
                    )
            facing.update(dict.fromkeys(action.units, faces))
            free_at.update(dict.fromkeys(action.units, action.end))
        for turn, combine in turns:
            self.actions.insert(self.actions.index(combine), turn)
        self.actions.sort(key=lambda action: action.start)

    def _facing_after(self, action: Action, before: End | None) -> End | None:
        """The end that the train can leave by without reversing. None is either."""
        if action.kind == "arrive":
            return opposite(self.world.arrival[action.train or ""].end)
        if action.kind == "move":
            *_, last_but_one, destination = action.track, *action.route
            return opposite(self.world.yard.end_towards(destination, last_but_one) or "A")
        return opposite(before) if before and action.kind == "reverse" else before

    def _turn_before(self, at: int, facing: dict[str, End | None], free_at: dict[str, int]) -> Action | None:
        """A reversal before a combine, after which the whole train faces the end that it next leaves by."""
        combine, track = self.actions[at], self.world.yard.track[self.actions[at].track]
        if not (track.reversal and track.parking and all(facing.get(unit) for unit in combine.units)):
            return None
        onward = next((action for action in self.after(at) if action.kind != "service"), None)
        ends: list[End | None] = ["A", "B"] if onward is None else [self._way_out(onward)]
        for end in filter(None, ends):
            portion = tuple(unit for unit in combine.units if facing[unit] != end)
            start = combine.start - reversal_time(self.world, portion)
            if start >= free_at[portion[0]]:
                return Action("reverse", start, combine.start, portion, track.name)
        return None

    def _way_out(self, action: Action) -> End | None:
        if action.kind == "depart":
            return self.world.departure[action.train or ""].end
        return self.world.yard.end_towards(action.track, action.route[0]) if action.kind == "move" else None
