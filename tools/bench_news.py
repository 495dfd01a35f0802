"""How long `check` takes for more and more news of each kind, as whole processes.

python tools/bench_news.py [--plan FILE] [--kinds KIND...] [--sizes N...] [--against NAME=FOLDER]
"""

from collections.abc import Callable
from pathlib import Path
from random import Random

import benching

import cpshunt

SIZES = (250, 500, 1000, 2000)


class Flags:
    """Draws news as flags, for the middle of a plan's night."""

    def __init__(self, plan: cpshunt.Plan, seed: int) -> None:
        self.world, self.random = plan.world, Random(seed)
        self.now = (self.world.start + self.world.end) // 2
        self.past = [order for order in plan.actions if order.end < self.now]
        self.last_tracks = {
            unit: order.route[-1] for order in self.past if order.kind == "move" for unit in order.units
        }

    def delay(self, _: int) -> str:
        train = self.random.choice([train for train in self.world.departures if train.time > self.now])
        return f"--delay=departure:{train.id}={self.random.randint(1, 20)}m"

    def closure(self, _: int) -> str:
        track, end = self.random.choice(self.world.yard.tracks), self.now + 60 * self.random.randint(1, 90)
        return f"--close={track.name}=..{self.world.when(end)}"

    def failure(self, _: int) -> str:
        return f"--fail={self.random.choice(list(self.world.units))}"

    def withdrawal(self, number: int) -> str:
        """Delays, closures and failures, and after each the withdrawal of any earlier piece of news."""
        if number % 2:
            return self.random.choice((self.delay, self.closure, self.failure))(number)
        return f"--withdraw={self.random.randrange(1, number)}"

    def found(self, _: int) -> str:
        unit, track = self.random.choice(list(self.last_tracks.items()))
        return f"--found={unit}={track}:{self.random.choice('AB')}"

    def actual(self, _: int) -> str:
        order = self.random.choice(self.past)
        return f"--actual={order.id}={self.world.when(order.start)}"

    def extra_task(self, _: int) -> str:
        kind = self.random.choice([kind for place in self.world.yard.facilities for kind in place.tasks])
        return f"--extra-task={self.random.choice(list(self.world.units))}={kind}:{self.random.randint(5, 20)}m"

    def finished(self, _: int) -> str:
        order = self.random.choice([order for order in self.past if order.kind == "service"])
        return f"--finished={order.served[-1]}={order.task}@{self.world.when(order.end)}"


KINDS: dict[str, Callable[[Flags, int], str]] = {
    "delay": Flags.delay,
    "close": Flags.closure,
    "withdraw": Flags.withdrawal,
    "found": Flags.found,
    "actual": Flags.actual,
    "extra-task": Flags.extra_task,
    "finished": Flags.finished,
}


def main() -> None:
    parser = benching.parser_for(__doc__, data=False)
    parser.add_argument("--plan", type=Path, metavar="FILE", help="default: one for the Kleine Binckhorst night")
    parser.add_argument("--kinds", nargs="+", choices=KINDS, default=list(KINDS))
    parser.add_argument("--sizes", nargs="+", type=int, default=SIZES, metavar="N", help="pieces of news")
    with benching.arguments(parser) as args:
        path = args.plan or args.folder / "plan.json"
        if not args.plan:
            benching.HERE.cpshunt("solve", benching.SCENARIOS / "kleine-binckhorst-night.toml", "--first", "-o", path)
        plan, rows = cpshunt.load(path), []
        for kind in args.kinds:
            for size in benching.sampled(args, args.sizes):
                flags = Flags(plan, size)
                news = [KINDS[kind](flags, number) for number in range(1, size + 1)]
                line = ("check", path, "--now", plan.world.when(flags.now), *news)
                rows.append((kind, size, *(f"{one.cpshunt(*line).seconds:.1f} s" for one in args.checkouts)))
        benching.markdown("Check, with news as flags", ("kind", "news", *(one.name for one in args.checkouts)), rows)


if __name__ == "__main__":
    main()
