"""Periods that news begins, revises and ends: closures, failures, absences and extra hours of duty."""

from collections.abc import Iterator

from attrs import astuple, define, evolve, frozen

from cpshunt.domain.outage import NEVER, Closure, Failure, Outage


@frozen
class Hours(Outage):
    """A period of one person's, away from work or at it."""

    person: str
    start: int
    end: int | None = None


Record = Closure | Failure | Hours


@define(eq=False)
class _Spell:
    record: Record
    number: int | None  # of the news that gave it; None if it is the scenario's own
    reported_end: int | None  # before any news ended it sooner
    ended_by: int | None = None


def _subject(record: Record) -> str:
    return record.part if isinstance(record, Closure) else record.unit if isinstance(record, Failure) else record.person


def _manner(record: Record) -> Record:
    """What is left of a record without its times."""
    timeless = evolve(record, start=0, end=None)
    return evolve(timeless, known=None) if isinstance(timeless, Closure) else timeless


class Spells:
    """All the periods of one kind. News changes them from `now` on, and leaves what has passed as it was."""

    def __init__(self, own: tuple[Record, ...] = ()) -> None:
        self._spells: dict[_Spell, None] = {}  # in the sequence in which they were given
        self._by_subject: dict[str, list[_Spell]] = {}
        for record in own:
            self._add(_Spell(record, None, record.end))

    def __copy__(self) -> "Spells":
        twin = Spells()
        twin._by_subject = {subject: [] for subject in self._by_subject}
        for spell in self._spells:
            twin._add(evolve(spell))
        return twin

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Spells) and self._contents() == other._contents()

    def _contents(self) -> object:
        return self._by_subject.keys(), [astuple(spell, recurse=False) for spell in self._spells]

    def __iter__(self) -> Iterator[Record]:
        return (spell.record for spell in self._spells if spell.record.start < spell.record.until())

    @property
    def subjects(self) -> list[str]:
        return list(self._by_subject)

    def _of(self, subject: str) -> list[_Spell]:
        return self._by_subject.get(subject, [])

    def _add(self, spell: _Spell) -> None:
        self._spells[spell] = None
        self._by_subject.setdefault(_subject(spell.record), []).append(spell)

    def begin(self, record: Record, number: int, now: int) -> list[int | None]:
        """Add a period in place of those that it revises. Returns the numbers of the news that it supersedes."""
        revised = [spell for spell in self._of(_subject(record)) if self._revises(record, spell, now)]
        for spell in revised:
            old = spell.record
            goes_on = old.start < now <= old.until() and record.start <= now and _manner(old) == _manner(record)
            if goes_on:
                record = evolve(old, end=None if record.end is None else max(now, record.end))
            if goes_on or old.start >= now:
                del self._spells[spell]
                self._of(_subject(old)).remove(spell)
            else:
                spell.reported_end = min(now, old.until())
                spell.record = evolve(old, end=spell.reported_end)
        self._add(_Spell(record, number, record.end))
        return [earlier for spell in revised for earlier in (spell.number, spell.ended_by)]

    @staticmethod
    def _revises(record: Record, spell: _Spell, now: int) -> bool:
        """A unit has one state. A track or a person may have several periods, so those must overlap to be one."""
        old = spell.record
        if isinstance(record, Failure):
            return old.until() > now
        other_place = isinstance(old, Closure) and isinstance(record, Closure) and old.facility != record.facility
        overlap = record.start < old.until() and old.start < max(record.until(), record.start + 1)
        return spell.number is not None and overlap and not other_place

    def end(self, subject: str, time: int, number: int, now: int, *, later_ones: bool = False) -> list[int | None]:
        """End the period in hand at `time`, or else the next. Returns the numbers of the endings that it revises."""
        spells = [s for s in self._of(subject) if (NEVER if s.reported_end is None else s.reported_end) > now]
        begun = [spell for spell in spells if spell.record.start <= time]
        in_hand = [spell for spell in begun if spell.record.until() > now]
        if later_ones:
            in_hand = [spell for spell in spells if spell.record.until() > now]
        revised = []
        for spell in in_hand or begun[-1:] or sorted(spells, key=lambda spell: spell.record.start)[:1]:
            old, end = spell.record, time if spell.reported_end is None else min(time, spell.reported_end)
            if old.until() < now:
                # It was said to be over and is not. What was done in between stands.
                again = evolve(old, start=now, end=end)
                again = evolve(again, known=now) if isinstance(again, Closure) else again
                self._add(_Spell(again, spell.number, spell.reported_end, number))
                spell.reported_end = old.end
            else:
                spell.record = evolve(old, end=end)
            revised.append(spell.ended_by)
            spell.ended_by = number
        return revised
