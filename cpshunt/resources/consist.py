"""A train's make-up."""

from attrs import frozen

from cpshunt.domain.stock import UnitType
from cpshunt.domain.yard import Track, Yard
from cpshunt.routing.catalogue import Route


@frozen(cache_hash=True)
class Consist:
    """What a train's types mean for its movement."""

    types: tuple[UnitType, ...]
    length: int
    reversal_time: int
    split_time: int
    combine_time: int
    extra_run_time: int

    @classmethod
    def of(cls, types: tuple[UnitType, ...], yard: Yard) -> "Consist":
        length = sum(kind.length for kind in types)
        return cls(
            types=types,
            length=length,
            reversal_time=max(kind.reversal_time for kind in types) + sum(kind.walk_time for kind in types),
            split_time=max(kind.split_time for kind in types),
            combine_time=max(kind.combine_time for kind in types),
            extra_run_time=max(kind.start_up_time for kind in types) + (-(-length // yard.speed) if yard.speed else 0),
        )

    @property
    def electric(self) -> bool:
        return any(kind.electric for kind in self.types)

    def run_time(self, route: Route) -> int:
        return max(1, route.run_time + (0 if route.is_push_up else self.extra_run_time))

    def fits(self, track: Track) -> bool:
        return (self.length <= track.length or track.kind == "overflow") and (track.electrified or not self.electric)

    def may_stand_on(self, track: Track) -> bool:
        return all(map(track.admits, self.types)) and self.fits(track)
