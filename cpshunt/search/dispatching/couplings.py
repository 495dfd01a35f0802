"""The splits and combines that a step needs first. They are made in some gap since the train was last busy."""

from collections.abc import Sequence

from attrs import define

from cpshunt.resources.calendar import Calendar, Coupling
from cpshunt.resources.consist import Consist
from cpshunt.search.dispatching.state import PartialPlan, Standing, Step
from cpshunt.search.dispatching.trains import Train


@define
class MakingUp:
    """The units and the calendar of a partial plan, as a train is made up on one track."""

    track: str
    units: dict[str, Standing]
    calendar: Calendar
    split: Coupling | None = None
    combine: Coupling | None = None

    @classmethod
    def on(cls, plan: PartialPlan, track: int) -> "MakingUp":
        return cls(plan.roads[track].row.track.name, dict(plan.units), plan.calendar)

    def _made(self, units: Sequence[str], consist: Consist, seconds: int, latest: int) -> Coupling | None:
        """Its `staff` is empty where nobody is named."""
        coupling = Coupling(max(self.units[unit].free for unit in units), "")
        if self.calendar.fixed.couplers:
            booked = self.calendar.with_coupling(consist, self.track, seconds, coupling.start, latest - seconds)
            if booked is None:
                return None
            coupling, self.calendar = booked
        for unit in units:
            self.units[unit] = self.units[unit]._replace(free=coupling.start + seconds)
        return coupling

    def cut(self, train: Train | None, latest: int) -> bool:
        """At every coupling, since it is not yet known how the rest will part. Returns whether somebody has time."""
        if train:
            seconds = train.consist.split_time * (len(train.units) - 1)
            self.split = self._made(train.units, train.consist, seconds, latest)
        return not train or self.split is not None

    def join(self, units: Sequence[str], consist: Consist, joints: int, latest: int) -> bool:
        if joints:
            self.combine = self._made(units, consist, consist.combine_time * joints, latest)
        return not joints or self.combine is not None

    def before(self, step: Step) -> Step:
        """The step with the couplings that are booked for somebody."""
        return step._replace(split=self.split, combine=self.combine) if self.calendar.fixed.couplers else step
