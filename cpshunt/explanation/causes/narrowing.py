"""A cause where there is no proof for the yard: the smallest part of the timetable that defeats the model alone."""

from collections.abc import Iterator
from typing import Literal, NamedTuple

from attrs import evolve

from cpshunt.domain.scenario import Scenario
from cpshunt.explanation.trials import Decision, Trials
from cpshunt.explanation.variants import orphans, without
from cpshunt.proofs.conditions.case import Cause, Demand, joined
from cpshunt.proofs.conditions.shrink import by_blame, needed
from cpshunt.proofs.screening import failed_conditions

PLENTY = 8  # times as much of a resource


class Relief(NamedTuple):
    kind: Literal["length", "facility", "crew", "turn", "mobility"]
    name: str = ""


def _relieved(world: Scenario, reliefs: list[Relief]) -> Scenario:
    yard, free = world.yard, Relief("turn") in reliefs
    tracks = (evolve(t, length=t.length * PLENTY) if Relief("length", t.name) in reliefs else t for t in yard.tracks)
    facilities = (
        evolve(f, capacity=f.capacity * PLENTY) if Relief("facility", f.name) in reliefs else f for f in yard.facilities
    )
    more = [evolve(c, name=f"{c.name} {n}") for c in world.crews if Relief("crew", c.name) in reliefs for n in (2, 3)]
    return evolve(
        world,
        yard=evolve(yard, tracks=tuple(tracks), facilities=tuple(facilities)),
        crews=(*world.crews, *more),
        failures=tuple(
            evolve(f, immobile=False) if Relief("mobility", f.unit) in reliefs else f for f in world.failures
        ),
        drivers=() if free else world.drivers,
        rules=evolve(world.rules, serial_moves=world.rules.serial_moves and not free),
    )


class Narrowing:
    def __init__(self, trials: Trials, defeat: Decision) -> None:
        self.trials, self.world, self.defeat = trials, trials.world, defeat

    def _decide(self, world: Scenario) -> Decision | None:
        """None if that is not known."""
        trials = self.trials
        if not trials.has_time or any(failed_conditions(trials.case_in(world))):
            return None
        decision = trials.decide(world, trials.budget.left / 2)
        # Taking a train out can make new trouble, which would explain nothing about the old.
        worse = decision.report.cost.concessions > self.defeat.report.cost.concessions
        return None if decision.outcome == "open" or worse else decision

    def _ways_to_drop(self, demand: Demand) -> Iterator[Scenario]:
        """An arrival takes along the departures that it leaves without units. A departure may take its arrivals."""

        def dropped(demands: set[Demand]) -> Scenario:
            world = without(self.world, demands)
            return without(world, orphans(self.trials.case_in(world)))

        yield dropped({demand})
        leaving = (a for a in self.defeat.plan.actions if a.kind == "depart" and a.train == demand.name)
        units = {unit for action in leaving for unit in action.units if demand.kind == "departure"}
        feeders = {Demand("arrival", a.id) for a in self.world.arrivals if any(u.id in units for u in a.units)}
        if feeders := feeders & self.trials.case.demands.keys():
            yield dropped({demand, *feeders})

    def _is_needed(self, demand: Demand) -> bool | None:
        """None if that is not known. One that is not needed goes."""
        for world in self._ways_to_drop(demand):
            if decision := self._decide(world):
                if decision.outcome == "defeated":
                    self.world, self.defeat = world, decision
                return decision.outcome == "clean"
        return None

    def _members(self) -> list[Demand]:
        return by_blame(self.trials.case_in(self.world).demands)

    def _narrow(self) -> bool:
        """Returns whether every member that is left is known to be needed."""
        while True:
            before, answers = self.world, []
            for demand in self._members():
                if demand in self._members():
                    answers.append(self._is_needed(demand))
            if self.world is before:
                return all(answers)

    def _resources(self) -> tuple[str, list[str]]:
        """What there is too little of: words, and the names of the places."""
        world, case = self.world, self.trials.case
        reliefs = [Relief("length", track.name) for track in world.yard.tracks]
        reliefs += [Relief("facility", facility.name) for facility in world.yard.facilities]
        reliefs += [Relief("crew", crew.name) for crew in world.crews]
        reliefs += [Relief("turn")] * bool(world.rules.serial_moves or world.drivers)
        reliefs += dict.fromkeys(Relief("mobility", failure.unit) for failure in world.failures if failure.immobile)

        def helps(some: list[Relief]) -> bool:
            decision = self._decide(_relieved(world, some)) if some else None
            return decision is not None and decision.outcome == "clean"

        if not helps(reliefs):
            used = [*dict.fromkeys(stay.track for stay in self.defeat.report.stays)]
            where = f", on {joined(map(case.place, used))}" if used else ""
            return f"the trouble is in their order and timing{where}", used
        scarce = needed(reliefs, helps)
        stuck = [relief.name for relief in scarce if relief.kind == "mobility"]
        scarce = [relief for relief in scarce if relief.kind != "mobility"]
        reasons = [f"they compete for {joined(map(self._words, scarce))}"] if scarce else []
        reasons += [f"{unit} is immobile, and can be neither moved nor pushed up" for unit in stuck]
        return "; ".join(reasons), [relief.name for relief in scarce]

    def _words(self, relief: Relief) -> str:
        return {
            "length": f"the length of {self.trials.case.place(relief.name)}",
            "facility": f"the places at {relief.name}",
            "crew": f"the time of {relief.name}",
            "turn": "the drivers" if self.world.drivers else "the one move at a time",
        }[relief.kind]

    def cause(self) -> Cause:
        minimal, members = self._narrow(), sorted(self._members(), key=lambda demand: demand.time)
        reason, places = self._resources()
        trains = [member.name for member in members if member.kind in ("arrival", "departure")]
        who = f"trains {joined(trains)}" if trains[1:] else joined([*(f"train {t}" for t in trains), "the stock"])
        conceded = self.trials.conceded(self.defeat.report)
        return self.trials.case.cause(
            "contention", conceded[0].start, "", f"even without the other trains, {who} have no clean plan: {reason}",
            members, tracks=places, end=max(finding.end for finding in conceded), ground="search", minimal=minimal,
            units=[unit for finding in conceded for unit in finding.units],
        )  # fmt: skip
