"""How long `check` takes for more and more news, as whole processes.

python tools/bench_news.py [--plan FILE] [--against NAME=FOLDER]
"""

from pathlib import Path
from random import Random

import benching

import cpshunt

SIZES = (250, 500, 1000, 2000)


def main() -> None:
    parser = benching.parser_for(__doc__, data=False)
    parser.add_argument("--plan", type=Path, metavar="FILE", help="default: one for the Kleine Binckhorst night")
    with benching.arguments(parser) as args:
        path = args.plan or args.folder / "plan.json"
        if not args.plan:
            benching.HERE.cpshunt("solve", benching.SCENARIOS / "kleine-binckhorst-night.toml", "--first", "-o", path)
        world, rows = cpshunt.load(path).world, []
        for size in benching.sampled(args, SIZES):
            random = Random(size)
            delays = [f"--delay={random.choice(world.arrivals).id}={random.randint(1, 20)}m" for _ in range(size)]
            line = ("check", path, "--now", world.when(world.start), *delays)
            rows.append((size, *(f"{checkout.cpshunt(*line).seconds:.1f} s" for checkout in args.checkouts)))
        benching.markdown("Check, with delays as flags", ("delays", *(one.name for one in args.checkouts)), rows)


if __name__ == "__main__":
    main()
