"""What can go wrong with a plan, how often and how badly."""

from random import Random

from attrs import fields, frozen

from cpshunt.domain.errors import InputError, Mistake, unknown

KINDS = (
    "delay", "early", "late-passing", "retime", "cancel", "replatform", "recompose", "extra-arrival", "extra-departure",
    "close", "close-switch", "close-facility", "possession", "reopen",
    "fail", "immobile", "extra-task", "overrun", "absent", "found",
)  # fmt: skip
MOST_AT_ONCE = 20


@frozen
class Spread:
    """A random duration: exponential with mean `seconds`, or, given `least`, uniform from that to `seconds`."""

    seconds: int
    least: int | None = None

    def draw(self, random: Random) -> int:
        if self.least is None:
            return round(random.expovariate(1) * self.seconds)
        return random.randint(self.least, self.seconds)


@frozen
class Risks:
    """The defaults are invented; they come from no railway's records."""

    kinds: tuple[tuple[str, float], ...] = (("delay", 6), ("close", 2), ("fail", 2))  # with their weights
    at_once: int = 1  # disruptions in one run
    delay_time: Spread = Spread(900)  # of a train that runs late or early
    closure_time: Spread = Spread(5400)  # of a closure, a possession or an absence
    failure_time: Spread = Spread(7200)  # until a failed unit is mended
    overrun_time: Spread = Spread(900)
    warning_time: Spread = Spread(1200)  # from the news to the change in the timetable, or to a possession

    def require_valid(self) -> None:
        mistakes = [Mistake(unknown("kind", kind, KINDS), "kinds") for kind, _ in self.kinds if kind not in KINDS]
        weights = [weight for _, weight in self.kinds]
        if not all(0 <= weight < 1e9 for weight in weights) or not sum(weights):
            mistakes.append(Mistake("needs a weight above 0, and none below", "kinds"))
        if not 1 <= self.at_once <= MOST_AT_ONCE:
            mistakes.append(Mistake(f"must be from 1 to {MOST_AT_ONCE}", "at_once"))
        for field in fields(Risks):
            spread = getattr(self, field.name)
            if isinstance(spread, Spread) and not 0 <= (spread.least or 0) <= spread.seconds:
                mistakes.append(Mistake("cannot be negative, nor its range end before it starts", field.name))
        if mistakes:
            raise InputError(*mistakes)


EVERY_KIND = Risks(kinds=tuple((kind, 1) for kind in KINDS))
