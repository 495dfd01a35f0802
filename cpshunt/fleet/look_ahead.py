"""Looks over the coming duties, to give tonight its recurring tasks and each departure the units that may take it.

It ignores the yard, but for the hours of the workshops. The yard keeps its freedom among the units that are named.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from random import Random

from attrs import Factory, define, evolve

from cpshunt.domain.clock import DAY
from cpshunt.domain.fleet.circulation import Circulation
from cpshunt.domain.fleet.nights import Night
from cpshunt.domain.outage import NEVER
from cpshunt.domain.stock import Task
from cpshunt.fleet.duties import Call, Duty, IsOpen, Member, Place, duties_until, members_after
from cpshunt.fleet.roster import Roster, first_after
from cpshunt.fleet.rotations import LATE_BACK, READY, UNSAFE, Job, Pricing, Rotation, Settled, Wishes
from cpshunt.fleet.workshops import Workshops

HORIZON = 8 * DAY
TOLERATED_STRAIN = 150  # more than with its own duty, before a unit is kept from another
STEPS_A_DUTY = 15  # of the local search, for each duty of the first two days


@define
class Outlook:
    """What the look-ahead asks of one night. Units go by their visits."""

    takers: dict[Place, str]  # its own choice, for every duty in sight
    leaves: dict[str, int]  # when each visit ends by that choice
    keeps_order: bool = False  # later nights count on trains coming back in the order of their slots
    among: dict[Place, list[str]] = Factory(dict)  # tonight's duties
    tasks: defaultdict[str, list[Task]] = Factory(lambda: defaultdict(list))
    ahead_of_time: set[tuple[str, str]] = Factory(set)  # visits and kinds of task that tonight's duties do not need


def _work_of(rotation: Rotation, settled: Settled) -> set[tuple[str, str]]:
    """The visits and kinds of its recurring tasks in later nights."""
    jobs = ((job.call.visit, job.clock.recurring.task.kind) for job in rotation.jobs if job.call)
    return {job for job in jobs if job[0] not in settled.visits}


class LookAhead:
    """A roster from `now` on, after the orders of the `past`."""

    def __init__(self, workshops: Workshops, past: Circulation, night: Night, is_open: IsOpen, wishes: Wishes) -> None:
        self.night, self.wishes, self.timetable = night, wishes, past.timetable
        until = min(night.sight, self.timetable.end) + HORIZON
        members = members_after(past, night.start, is_open)
        members = [evolve(m, calls=m.calls[: 1 + sum(call.time < until for call in m.calls)]) for m in members]
        duties = duties_until(self.timetable, until, is_open)
        self.pricing = Pricing(workshops, wishes, duties, night.sight)
        calls = [(call, member.type) for member in members for call in member.calls]
        calls += [(duty.returns, duty.slot.type) for duty in duties if duty.returns]
        for call, unit_type in calls if self.timetable.recurring else ():
            at = workshops.night_at(call.time)
            for task in call.tasks:
                self.pricing.loads[workshops.workshop(task, at)] += workshops.share(task, unit_type, at)
        self.roster = Roster(self.pricing, members, duties, night.sight)
        self.roster.fill()
        self.tonight = [duty for duty in duties if duty.leaves < night.sight and not duty.place.closing]

    def improve(self, seed: int) -> None:
        """People's orders are only changed to mend some trouble."""
        roster = self.roster
        has_a_choice = bool(self.timetable.recurring) and not self.wishes.binding
        if roster.duties and (has_a_choice or roster.troubled):
            soon = first_after(roster.duties, roster.duties[0].leaves + 2 * DAY - DAY // 2)
            roster.improve(STEPS_A_DUTY * max(soon, 5), Random(seed))

    def outlook(self, *, wide: bool) -> Outlook:
        """If it is `wide`, a unit may take any duty that it is safe for, whatever comes of that later."""
        roster, sight = self.roster, self.night.sight
        outlook = Outlook(
            {duty.place: call.visit for duty, call in roster.taker.items()},
            {call.visit: duty.leaves for duty, call in roster.taker.items()},
            keeps_order=self.wishes.tied,
        )
        visits = list(self._visits())
        jobs = [
            job
            for rotation in roster.rotations.values()
            for job in rotation.jobs
            if job.call and job.call.time < sight and job.chance.start < sight
        ]
        chances = {(job.call.visit, job.clock.recurring.task.kind): job.chance for job in jobs if job.call}
        settled = Settled(frozenset(call.visit for _, _, call in visits), chances)
        open_to = defaultdict(list)
        for duty in self.tonight:
            suited = list(self._suited(duty, visits, settled, wide))
            outlook.among[duty.place] = [call.visit for call, _ in suited]
            for call, back in suited:
                open_to[call.visit].append((duty, back))
        for job in jobs:
            assert job.call is not None
            self._order(job, open_to[job.call.visit], outlook)
        return outlook

    def _visits(self) -> Iterator[tuple[Member, int, Call]]:
        """Tonight's, each with its unit and the number of duties that the unit runs before it."""
        for member, rotation in self.roster.rotations.items():
            calls = [stay.call for stay in rotation.stays if stay.call]
            last = rotation.stays[-1].duty if rotation.stays else None
            after = max((duty.leaves for duty in rotation.duties if not duty.place.closing), default=-1)
            unused = (call for call in member.calls if call not in calls and call.time > after)
            if staying := last.returns if last and last.returns else next(unused, None):
                calls.append(staying)
            yield from ((member, before, call) for before, call in enumerate(calls) if call.time < self.night.sight)

    def _suited(
        self, duty: Duty, visits: Sequence[tuple[Member, int, Call]], settled: Settled, wide: bool
    ) -> Iterator[tuple[Call, int]]:
        """The visits that may end in a duty, each with the time at which its unit would be back."""
        roster, types = self.roster, self.timetable.type
        holder = roster.holder.get(duty)
        comes_back_tonight = duty.returns is not None and duty.returns.time < self.night.sight
        someone_stays = len(visits) > len(self.tonight)
        is_expected_back = holder is not None and any(call.time > duty.leaves for call in holder.calls)
        is_fixed = comes_back_tonight or (is_expected_back and someone_stays and not wide)
        for member, before, call in visits:
            is_own = roster.taker.get(duty) is call
            if types[member.type].family != types[duty.slot.type].family or (is_fixed and not is_own):
                continue
            head = roster.rotations[member].duties[:before]
            if not is_own and any(c.time < self.night.sight for m, b, c in visits if m is member and b > before):
                continue  # tonight's later trains count on it
            is_rival = not (is_own or wide) and (member.type == duty.slot.type or self.wishes.tied)
            if is_rival and holder and not self._could_go_on(member, before, duty, holder, settled):
                continue
            alone = self.pricing.rotation(member, (*head, duty), settled)
            if alone and self._is_safe(member, head, alone.harm, settled):
                yield call, alone.stays[-1].back

    def _could_go_on(self, member: Member, before: int, duty: Duty, holder: Member, settled: Settled) -> bool:
        """Whether a unit fares as well after another's duty: with the rest of its own, or else of the other's."""
        own, other = self.roster.rotations[member], self.roster.rotations[holder]
        head, dropped = own.duties[:before], own.duties[before:]
        if member.type != holder.type:
            return False
        if self.wishes.tied:
            rotation = self.pricing.rotation(member, (*head, *other.duties[other.duties.index(duty) :]), settled)
            return (
                rotation is not None and not rotation.harm and _work_of(rotation, settled) <= _work_of(other, settled)
            )
        later = [one for one in dropped if one.leaves >= self.night.sight]
        sequels = [dropped[1:] if dropped and dropped[0] not in later else dropped]
        if not any(one.slot.unit or member.id in one.pinned for one in later):
            sequels.append(other.duties[other.duties.index(duty) + 1 :])
        strain = TOLERATED_STRAIN + (own.strain_after(dropped[0]) if dropped else 0)
        rotations = (self.pricing.rotation(member, (*head, duty, *sequel), settled) for sequel in sequels)
        return any(
            one and one.harm <= own.harm + other.harm and (self.wishes.binding or one.strain_after(duty) <= strain)
            for one in rotations
        )

    def _is_safe(self, member: Member, head: Sequence[Duty], harm: int, settled: Settled) -> bool:
        before = self.pricing.rotation(member, head, settled) if head and harm >= UNSAFE else None
        return harm // UNSAFE <= (before.harm // UNSAFE if before else 0)

    def _order(self, job: Job, open_to: list[tuple[Duty, int]], outlook: Outlook) -> None:
        """A task is not begun so early that it would fall due again too soon, nor held up a train if it need not be."""
        assert job.call is not None
        clock, chance, visit = job.clock, job.chance, job.call.visit
        recurring = clock.recurring
        task, every, grace = recurring.task, recurring.every, recurring.grace
        back = max((back for _, back in open_to), default=0)
        lasts = max(back, job.lasts_until if self.wishes.binding else 0) + LATE_BACK - grace.seconds
        shortest = min(slot.seconds for slot in self.pricing.workshops.slots(task, self._type_of(job)))
        earliest = min(lasts - every.seconds - shortest, chance.start) if every.seconds else 0
        if task.priority == "safety" and every.seconds:
            earliest = max(earliest, back - every.seconds - shortest)
        if chance.held_back:
            last_chance = max((duty.leaves for duty, _ in open_to), default=NEVER) - READY - task.due - shortest
            first_to_leave = min((duty.leaves for duty, _ in open_to), default=NEVER)
            earliest = max(earliest, min(chance.start, last_chance, first_to_leave))
        is_first_visit = any(m.calls[0] is job.call for m in self.roster.rotations if clock in m.clocks)
        is_needed = not is_first_visit or any(
            (every.seconds and back - clock.done > every.seconds + grace.seconds)
            or (every.km and clock.km + duty.km > every.km + grace.km)
            for duty, back in open_to
        )
        if not is_needed:
            outlook.ahead_of_time.add((visit, task.kind))
        for duty, _ in open_to:
            if duty.leaves < earliest and visit in outlook.among[duty.place]:
                outlook.among[duty.place].remove(visit)  # it would leave before the task is even wanted
        priority = "required" if task.priority == "safety" and not is_needed else task.priority
        outlook.tasks[visit].append(
            evolve(task, priority=priority, earliest=earliest if earliest > job.call.time else None)
        )

    def _type_of(self, job: Job) -> str:
        return next(member.type for member in self.roster.rotations if job.clock in member.clocks)
