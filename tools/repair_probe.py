"""Times repairs for runs.py, through the public interface of whichever checkout is on the path."""

import gc
import json
import pickle
import sys
from pathlib import Path

import cpshunt


def main(plan_file: str, news_file: str, limit: str, workers: str) -> None:
    plan = cpshunt.load(plan_file)
    for number, (now, news) in enumerate(pickle.loads(Path(news_file).read_bytes())):
        gc.collect()  # or this case would pay for the garbage of the last
        result = cpshunt.repair(plan, now, news, time_limit=float(limit), workers=int(workers) or None)
        path = Path(news_file).with_name(f"repaired-{number}.json")
        cpshunt.save(result.plan, path)
        units = {"changed_units": len(result.changes.changed_units), "freed_units": len(result.freed_units)}
        print(json.dumps({"plan": str(path), "seconds": result.seconds, "least": result.concedes_least, **units}))


if __name__ == "__main__":
    main(*sys.argv[1:])
