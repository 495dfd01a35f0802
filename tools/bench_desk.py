"""Measures a desk over HTTP while open pages poll it, and prints a Markdown table. Run it on a quiet machine.

    python tools/bench_desk.py [--pages 20] [--sample 1] [--data FOLDER] [--against [NAME=]FOLDER]

On nights of 22 units, one piece of news of each kind breaks the first clean plan. It is sent as the page sends it, and
then as a program does, whose proposal is accepted, checked and undone. A page is a client that makes the requests of
the controller's page at the same pace, and draws nothing. Every checkout gets the same plan and the same news. The
plan is that of the last one named, since a later release opens it.
"""

import argparse
import sys
import tempfile
import threading
import time
from collections import defaultdict
from itertools import islice
from pathlib import Path
from statistics import median

import httpx
import runs
import sets
from benching import Checkout, arguments, markdown, parser_for, percentile
from desk_process import DeskProcess

from cpshunt.checker.check import check
from cpshunt.domain.plan import Plan
from cpshunt.formats.native.plan_file import plan_document, read_plan
from cpshunt.study.draws import Draw
from cpshunt.study.risks import KINDS

POLL = 0.2  # as in desk.js
PAUSE = 0.5  # between one piece of news and the next

Times = defaultdict[str, list[float]]


class Page(threading.Thread):
    def __init__(self, client: httpx.Client, delay: float, times: Times) -> None:
        super().__init__()
        self.client, self.delay, self.times = client, delay, times
        self.closed = threading.Event()
        self.seen: dict[int, float] = {}  # when each incident first showed

    def timed(self, label: str, path: str, tag: str = "") -> httpx.Response:
        began = time.perf_counter()
        response = self.client.get(path, headers={"If-None-Match": tag})
        self.times[label].append(time.perf_counter() - began)
        if response.is_error:
            raise RuntimeError(response.text)
        return response

    def run(self) -> None:
        tag, revision = "", None
        self.closed.wait(self.delay)
        while not self.closed.is_set():
            response = self.timed("a page's poll", "/state", tag)
            tag = response.headers["ETag"]
            if response.status_code == 200:
                state = response.json()
                for incident in state["incidents"]:
                    self.seen.setdefault(incident["id"], time.perf_counter())
                if revision != state["revision"]:
                    revision = state["revision"]
                    self.timed("a page's load of a new plan", f"/revisions/{revision}/view")
            self.closed.wait(POLL)


def request_of(plan: Plan, draw: Draw) -> dict[str, object]:
    told = Plan(plan.scenario, disruptions=draw.disruptions)
    return {"now": draw.now, "disruptions": plan_document(told)["disruptions"]}


def report_news(client: httpx.Client, request: dict[str, object], times: Times) -> tuple[int, float]:
    """As the page does. Returns the incident, and when it was sent."""
    began = time.perf_counter()
    incident = client.post("/news?wait=false", json=request).raise_for_status().json()
    times["what breaks, to the reporter"].append(time.perf_counter() - began)
    while not client.get(f"/incidents/{incident['id']}").json()["proposals"]:
        time.sleep(0.02)
    times["the first safe proposal"].append(time.perf_counter() - began)
    time.sleep(PAUSE)
    client.post(f"/incidents/{incident['id']}/dismiss").raise_for_status()
    return incident["id"], began


def accept_news(client: httpx.Client, request: dict[str, object], times: Times) -> bool:
    """As a program does. Returns whether the plan is clean."""
    began = time.perf_counter()
    proposal = client.post("/news", json=request).raise_for_status().json()
    answered = time.perf_counter()
    client.post(f"/proposals/{proposal['id']}/accept").raise_for_status()
    times["the answer to POST /api/news"].append(answered - began)
    times["accepting"].append(time.perf_counter() - answered)
    report = check(read_plan(client.get("/plan").json(), "the desk"))
    if report.conflicts:
        raise RuntimeError(f"the accepted plan has a conflict, after {request}")
    time.sleep(PAUSE)
    began = time.perf_counter()
    client.post("/undo").raise_for_status()
    times["undoing"].append(time.perf_counter() - began)
    return report.clean


def night(args: argparse.Namespace, checkout: Checkout, path: Path, plan: Plan, times: Times) -> list[bool]:
    requests = [request_of(plan, draw) for kind in KINDS for (draw,) in islice(runs.breaking([plan], kind, 0), 1)]
    workers = ("--workers", args.workers) if args.workers else ()
    with tempfile.TemporaryDirectory() as folder:
        desk = DeskProcess(path, "--store", Path(folder) / "desk.db", *workers, checkout=checkout.root)
        with desk, desk.client() as client:
            pages = [Page(desk.client(), POLL * number / args.pages, times) for number in range(args.pages)]
            for page in pages:
                page.start()
            time.sleep(3)  # a desk is open well before its first news
            sent, clean = {}, []
            try:
                for request in requests:
                    sent.update([report_news(client, request, times)])
                    time.sleep(PAUSE)
                    clean.append(accept_news(client, request, times))
                    time.sleep(PAUSE)
            finally:
                for page in pages:
                    page.closed.set()
                for page in pages:
                    page.join()
    times["what breaks, on every other page"] += [page.seen[key] - at for page in pages for key, at in sent.items()]
    return clean


def figures(values: list[float]) -> str:
    return " / ".join(f"{value:.3f}" for value in (median(values), percentile(values, 0.95), max(values)))


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("--pages", type=int, default=20)
    sys.setswitchinterval(0.001)  # or the pages' threads would time each other
    names = []
    with arguments(parser) as args:
        times: dict[Checkout, Times] = {checkout: defaultdict(list) for checkout in args.checkouts}
        clean: dict[Checkout, list[bool]] = {checkout: [] for checkout in args.checkouts}
        nights = sets.outside(args, "bench/night/night_22u_*.json", flags=()) or sets.parallel_nights(args, 3, 22)
        for case in nights:
            for planner, plan in runs.clean_plans(args, case, args.checkouts[-1:]).items():
                names.append(case.name)
                for checkout in args.checkouts:
                    clean[checkout] += night(args, checkout, runs.plan_path(args, planner, case), plan, times[checkout])
    rows = [
        (label, len(values), *(figures(times[checkout][label]) for checkout in times))
        for label, values in sorted(times[args.checkouts[0]].items())
    ]
    title = f"A desk with {args.pages} open pages, on {', '.join(names)}"
    shares = ", ".join(f"{sum(answers)} of {len(answers)} by {checkout.name}" for checkout, answers in clean.items())
    note = f"Median / 95 % / worst. No accepted answer had a conflict, and these were clean: {shares}."
    markdown(title, ("seconds", "cases", *(checkout.name for checkout in times)), rows, note)


if __name__ == "__main__":
    main()
