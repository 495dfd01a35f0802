"""The least that a train asks of the yard, when it is whole or when only some portion of it is known to be there."""

from attrs import frozen

from cpshunt.domain.outage import NEVER
from cpshunt.domain.stock import UnitType
from cpshunt.domain.yard import End, Track, Yard, opposite
from cpshunt.proofs.relaxation.network import Way
from cpshunt.resources.consist import Consist


@frozen(cache_hash=True)
class Stock:
    """Each figure is a lower bound for any train that contains this one, or any one of these units."""

    forms: tuple[Consist, ...]  # it is at least one of these
    length: int
    extra_run_time: int
    reversal_time: int
    electric: bool

    @classmethod
    def whole(cls, types: tuple[UnitType, ...], yard: Yard) -> "Stock":
        return cls._least((Consist.of(types, yard),))

    @classmethod
    def portion(cls, types: tuple[UnitType, ...], yard: Yard) -> "Stock":
        return cls._least(tuple(Consist.of((kind,), yard) for kind in dict.fromkeys(types)))

    @classmethod
    def _least(cls, forms: tuple[Consist, ...]) -> "Stock":
        return cls(
            forms=forms,
            length=min(form.length for form in forms),
            extra_run_time=min(form.extra_run_time for form in forms),
            reversal_time=min(form.reversal_time for form in forms),
            electric=all(form.electric for form in forms),
        )

    def fits(self, track: Track) -> bool:
        return self.length <= track.length or track.kind == "overflow"

    def may_enter(self, track: Track) -> bool:
        return any(form.may_stand_on(track) for form in self.forms)

    def run_time(self, way: Way) -> int:
        return max(1, way.run_time + self.extra_run_time)

    def turn_time(self, track: Track, facing: End | None, end: End) -> int:
        """Until it can leave by an end. Coupling to a train that faces the other way turns it too."""
        if facing != opposite(end):
            return 0
        times = [self.reversal_time] if track.reversal else []
        for kind in (kind for form in self.forms for kind in form.types) if track.coupling else ():
            times.append(kind.combine_time)
            if track.reversal:
                times.append(kind.split_time + kind.reversal_time + kind.walk_time)
        return min(times, default=NEVER)
