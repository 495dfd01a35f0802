"""Measures a desk over HTTP while open pages poll it, and prints a Markdown table. Run it on a quiet machine.

    python tools/bench_desk.py [--pages 20] [--sample 1] [--data FOLDER] [--against [NAME=]FOLDER]

On nights of 22 units, one piece of news of each kind breaks the first clean plan. It is sent as the page sends it, and
then as a program does, whose proposal is accepted, checked and undone. A page is a client that makes the requests of
the controller's page at the same pace, and draws nothing. Every checkout gets the same plan, and each piece of news in
turn, so that a change in the machine's load falls on all alike. The plan is that of the last one named, since a later
release opens it. Processor time is that of the desk's own process, without the solver's, and needs Linux.
"""

import argparse
import ctypes
import sys
import tempfile
import threading
import time
from collections import Counter, defaultdict
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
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


class Page:
    def __init__(self, client: httpx.Client, delay: float, times: Times) -> None:
        self.client, self.delay, self.times = client, delay, times
        self.closed = threading.Event()
        self.seen: dict[int, float] = {}  # when each incident first showed
        self.tag, self.revision = "", None

    def timed(self, label: str, path: str, tag: str = "") -> httpx.Response:
        began = time.perf_counter()
        response = self.client.get(path, headers={"If-None-Match": tag})
        self.times[label].append(time.perf_counter() - began)
        if response.is_error:
            raise RuntimeError(response.text)
        return response

    def run(self) -> None:
        self.closed.wait(self.delay)
        while not self.closed.is_set():
            response = self.timed("a page's poll", "/state", self.tag)
            self.tag = response.headers["ETag"]
            if response.status_code == 200:
                state = response.json()
                for incident in state["incidents"]:
                    self.seen.setdefault(incident["id"], time.perf_counter())
                if self.revision != state["revision"]:
                    self.revision = state["revision"]
                    self.timed("a page's load of a new plan", f"/revisions/{self.revision}/view")
            self.closed.wait(POLL)


def request_of(plan: Plan, draw: Draw) -> dict[str, object]:
    told = Plan(plan.scenario, disruptions=draw.disruptions)
    return {"now": draw.now, "disruptions": plan_document(told)["disruptions"]}


def processor_time(pid: int) -> float:
    clock = ctypes.c_int()
    ctypes.CDLL(None).clock_getcpuclockid(pid, ctypes.byref(clock))
    return time.clock_gettime(clock.value)


class WatchedDesk:
    """One checkout's desk, with its pages."""

    def __init__(self, desk: DeskProcess, pages: int, times: Times) -> None:
        self.pid, self.client, self.times = desk.process.pid, desk.client(), times
        self.pages = [Page(desk.client(), POLL * number / pages, times) for number in range(pages)]

    @contextmanager
    def polled(self) -> Iterator[None]:
        """The pages rest while another checkout has its turn."""
        threads = [threading.Thread(target=page.run) for page in self.pages]
        for page, thread in zip(self.pages, threads, strict=True):
            page.closed.clear()
            thread.start()
        try:
            time.sleep(PAUSE)
            yield
        finally:
            for page in self.pages:
                page.closed.set()
            for thread in threads:
                thread.join()

    @contextmanager
    def timing(self, label: str) -> Iterator[None]:
        began, used = time.perf_counter(), processor_time(self.pid)
        yield
        self.times[label].append(time.perf_counter() - began)
        self.times[f"processor: {label}"].append(processor_time(self.pid) - used)

    def report_news(self, request: dict[str, object]) -> None:
        """As the page does."""
        client, began = self.client, time.perf_counter()
        with self.timing("what breaks, to the reporter"):
            number = client.post("/news?wait=false", json=request).raise_for_status().json()["id"]
        while not client.get(f"/incidents/{number}").json()["proposals"]:
            time.sleep(0.02)
        self.times["the first safe proposal"].append(time.perf_counter() - began)
        time.sleep(PAUSE)
        while not all(number in page.seen for page in self.pages):
            time.sleep(POLL)
        self.times["what breaks, on every other page"] += [page.seen[number] - began for page in self.pages]
        client.post(f"/incidents/{number}/dismiss").raise_for_status()
        time.sleep(PAUSE)

    def accept_news(self, request: dict[str, object]) -> bool:
        """As a program does. Returns whether the plan is clean."""
        client = self.client
        with self.timing("the answer to POST /api/news"):
            proposal = client.post("/news", json=request).raise_for_status().json()
        with self.timing("accepting"):
            client.post(f"/proposals/{proposal['id']}/accept").raise_for_status()
        time.sleep(PAUSE)
        report = check(read_plan(client.get("/plan").json(), "the desk"))
        if report.conflicts:
            raise RuntimeError(f"the accepted plan has a conflict, after {request}")
        with self.timing("undoing"):
            client.post("/undo").raise_for_status()
        time.sleep(PAUSE)
        return report.clean

    def turn(self, request: dict[str, object]) -> bool:
        used = processor_time(self.pid)
        with self.polled():
            self.report_news(request)
            clean = self.accept_news(request)
        self.times["processor: all of that, with the pages"].append(processor_time(self.pid) - used)
        return clean


def night(args: argparse.Namespace, path: Path, plan: Plan, times: dict[Checkout, Times]) -> Iterator[Checkout]:
    """Yields a checkout for each clean answer of its desk."""
    requests = [request_of(plan, draw) for kind in KINDS for (draw,) in islice(runs.breaking([plan], kind, 0), 1)]
    workers = ("--workers", args.workers) if args.workers else ()
    with ExitStack() as stack:
        desks = []
        for checkout in args.checkouts:
            store = Path(stack.enter_context(tempfile.TemporaryDirectory())) / "desk.db"
            process = stack.enter_context(DeskProcess(path, "--store", store, *workers, checkout=checkout.root))
            desks.append((checkout, WatchedDesk(process, args.pages, times[checkout])))
            with desks[-1][1].polled():
                time.sleep(3)  # a desk is open well before its first news
        for request in requests:
            yield from (checkout for checkout, desk in desks if desk.turn(request))
            desks.reverse()


def figures(values: list[float]) -> str:
    return " / ".join(f"{value:.3f}" for value in (median(values), percentile(values, 0.95), max(values)))


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("--pages", type=int, default=20)
    sys.setswitchinterval(0.001)  # or the pages' threads would time each other
    names = []
    with arguments(parser) as args:
        times: dict[Checkout, Times] = {checkout: defaultdict(list) for checkout in args.checkouts}
        clean = Counter[Checkout]()
        nights = sets.outside(args, "bench/night/night_22u_*.json", flags=()) or sets.parallel_nights(args, 3, 22)
        for case in nights:
            for planner, plan in runs.clean_plans(args, case, args.checkouts[-1:]).items():
                names.append(case.name)
                clean.update(night(args, runs.plan_path(args, planner, case), plan, times))
    rows = [
        (label, len(values), *(figures(times[checkout][label]) for checkout in times))
        for label, values in sorted(times[args.checkouts[0]].items())
    ]
    title = f"A desk with {args.pages} open pages, on {', '.join(names)}"
    shares = ", ".join(f"{clean[one]} of {len(times[one]['accepting'])} by {one.name}" for one in times)
    note = f"Median / 95 % / worst. No accepted answer had a conflict, and these were clean: {shares}."
    markdown(title, ("seconds", "cases", *(checkout.name for checkout in times)), rows, note)


if __name__ == "__main__":
    main()
