"""`cpshunt serve`: a control desk in the browser."""

import gc
import os
import socket
import sys
from argparse import ArgumentParser, ArgumentTypeError, Namespace
from contextlib import ExitStack, closing
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from cpshunt.cli import common, inputs
from cpshunt.domain.errors import InputError, Mistake
from cpshunt.domain.plan import Plan
from cpshunt.formats.files import refusal, write_atomically
from cpshunt.search.result import Options

if TYPE_CHECKING:
    from cpshunt.desk.clock import YardClock
    from cpshunt.desk.fetching import FeedSource
    from cpshunt.desk.service import Desk
    from cpshunt.desk.web.tokens import Tokens

PORT = 8400
TIME_LIMIT = 8
THREAD_TURN = 0.001  # seconds; a small answer waits for a turn at each step while a plan is being drawn


def _header(text: str) -> tuple[str, str]:
    name, colon, value = text.partition(":")
    if not colon or not name.strip() or not text.isascii() or not text.isprintable():
        raise ArgumentTypeError('write it as "NAME: VALUE"')
    return name.strip(), value.strip()


def add_port(parser: ArgumentParser) -> None:
    purpose = f"the desk's port; 0 takes any free one (default: {PORT})"
    parser.add_argument("--port", type=common.whole_number(0, 65_535), default=PORT, metavar="N", help=purpose)


def configure(parser: ArgumentParser) -> None:
    parser.epilog = "exit status: 0 exported, 2 bad input or usage, 130 stopped with Ctrl-C"
    parser.add_argument("plan", type=Path, nargs="?", metavar="PLAN", help="to start from; leave it out to resume")
    parser.add_argument(
        "--store", type=Path, default=Path("desk.db"), metavar="FILE", help="the desk's database (default: desk.db)"
    )
    add_port(parser)
    parser.add_argument("--host", default="127.0.0.1", metavar="ADDRESS", help="any but loopback needs --tokens")
    parser.add_argument("--tokens", type=Path, metavar="FILE", help="who may use the desk; written if it is not there")
    parser.add_argument(
        "--now", metavar="TIME", help='start the clock at this time of the plan, or on the real time with "real"'
    )
    parser.add_argument(
        "--next", type=Path, metavar="SCENARIO", help="plan the period that follows, and propose to roll on to it"
    )
    common.add_plan_sources(parser)
    feed = parser.add_argument_group("feed")
    feed.add_argument("--feed", metavar="URL_OR_FILE", help="GTFS-Realtime trip updates to poll")
    feed.add_argument("--feed-interval", type=common.seconds, default=30, metavar="SECONDS", help="(default: 30)")
    feed.add_argument(
        "--feed-header", type=_header, action="append", default=[], metavar='"NAME: VALUE"', help="such as an API key"
    )
    feed.add_argument("--gtfs", type=Path, metavar="FEED", help="the static timetable that goes with the feed")
    feed.add_argument("--encoding", metavar="NAME", help="of that timetable, if it is not in UTF-8")
    search = parser.add_argument_group("search")
    search.add_argument(
        "--time-limit",
        type=common.seconds,
        default=TIME_LIMIT,
        metavar="SECONDS",
        help=f"for each repair, and with a fleet for each night that is left (default: {TIME_LIMIT})",
    )
    search.add_argument("--workers", type=common.whole_number(1, 256), metavar="N", help="cores for a repair")
    store = parser.add_argument_group("reading a store, whether or not its desk is running")
    store.add_argument("--history", action="store_true", help="list who changed what and when, with the revisions")
    store.add_argument("--export", type=Path, metavar="PLAN", help="write a plan file")
    store.add_argument("--backup", type=Path, metavar="FILE", help="copy the whole store to a new file")
    store.add_argument("--revision", type=common.whole_number(1), metavar="N", help="to export (default: the current)")


def _read_store(args: Namespace) -> int:
    from cpshunt.desk.store import Store
    from cpshunt.desk.views import event_view
    from cpshunt.report.terminal.layout import table

    if args.plan:
        raise InputError("--history, --export and --backup read the store alone; leave the plan out")
    if args.export and args.export.exists() and os.path.samefile(args.export, args.store):
        raise refusal(args.export, "this is the store itself; name another file")
    with closing(Store(args.store, serve=False)) as store:
        if store.is_empty:
            raise refusal(args.store, "there is no plan in this store")
        if args.history:
            world, closed = store.revision().plan.world, store.closed_periods()
            events = [event_view(event, world, closed) for event in reversed(store.history())]
            rows = [(str(e["revision"] or ""), e["at"], e["when"], e["who"], e["what"]) for e in events]
            common.show(table((">revision", "real time", "yard", "who", "what"), rows, wrap=(4,)))
        if args.export:
            write_atomically(args.export, store.revision_text(args.revision))
        if args.backup:
            store.back_up(args.backup)
    return 0


def _feed_source(args: Namespace, plan: Plan) -> "FeedSource":
    from cpshunt.desk.fetching import FeedSource
    from cpshunt.formats.gtfs.schedule import read_schedule

    scenario = plan.scenario
    trips = {train.trip for train in scenario.arrivals} | {train.trip for train in scenario.departures}
    named = {trip for trip in trips if trip}
    if not named:
        common.warn("no train of this plan has a trip id, so the feed can match none; see `cpshunt import`")
    schedule = read_schedule(args.gtfs, named, args.encoding) if args.gtfs else None
    if named and schedule and not schedule.runs:
        common.warn(f"{args.gtfs} has none of this plan's trips; give the timetable that the plan was imported from")
    return FeedSource(args.feed, args.feed_interval, schedule, tuple(args.feed_header))


def _tokens(path: Path, plan: Plan) -> "Tokens":
    from cpshunt.desk.staff.changes import people
    from cpshunt.desk.web.tokens import read_tokens, write_tokens

    if path.exists():
        return read_tokens(path)
    tokens = write_tokens(path, people(plan))
    common.show(f"Wrote new tokens to {path}.")
    return tokens


def open_desk(
    stack: ExitStack, path: Path, plan: Plan | None, options: Options, clock: "YardClock | None" = None
) -> "Desk":
    from cpshunt.desk.service import Desk
    from cpshunt.desk.solving.solver import Solver
    from cpshunt.desk.store import Store

    store = stack.enter_context(closing(Store(path)))
    solver = stack.enter_context(closing(Solver()))
    return stack.enter_context(closing(Desk(store, solver, options, plan, clock)))


def serve(desk: "Desk", listener: socket.socket, tokens: "Tokens | None" = None) -> int:
    """Until the process is told to stop."""
    from cpshunt.desk.web.app import address_of, application, server_for

    server = server_for(application(desk, tokens))
    link = f"{address_of(listener)}/{'#token=TOKEN' if tokens else ''}"
    revision, now = desk.state.revision, desk.state.revision.plan.scenario.when(desk.time_shown())
    clock = f"it is {now}" if desk.state.clock.speed else f"the clock stands at {now}: click it to set it going"
    common.show(
        f"The desk is at {link}", f"Revision {revision.number} is current, and {clock}.", "Ctrl-C stops the desk."
    )
    gc.freeze()  # or a full collection walks through all the libraries, and holds up every page meanwhile
    sys.setswitchinterval(THREAD_TURN)
    server.run([listener])
    return 0


def run(args: Namespace) -> int:
    if args.revision and not args.export:
        raise InputError("--revision goes with --export")
    if not args.feed and (args.gtfs or args.feed_header):
        raise InputError("--gtfs and --feed-header go with --feed")
    if args.encoding and not args.gtfs:
        raise InputError("--encoding goes with --gtfs")
    only_reads = args.history or args.export or args.backup
    if args.next and only_reads:
        raise InputError("--history, --export and --backup read the store alone; leave --next out")
    if not args.store.exists() and (args.plan is None or only_reads):
        raise refusal(args.store, "there is no such store; start a desk with `cpshunt serve PLAN`")
    if only_reads:
        return _read_store(args)

    from cpshunt.desk.solving.opening import period_on_disk
    from cpshunt.desk.web.app import listen
    from cpshunt.desk.web.guard import is_loopback

    if not is_loopback(args.host) and not args.tokens:
        cause = "other machines can reach this address, so the desk needs tokens; add --tokens tokens.toml"
        raise InputError(Mistake(cause, f"--host {args.host}"))
    plan = inputs.read_plan(args, args.plan) if args.plan else None
    following = period_on_disk(args.next, args.yard) if args.next else None
    with ExitStack() as stack:
        listener = stack.enter_context(listen(args.host, args.port))
        desk = open_desk(stack, args.store, plan, Options(args.time_limit, workers=args.workers))
        if args.now:
            with inputs.blaming("now", args.now):
                desk.set_clock(args.now, 1, "desk")
        if following and desk.has_had(following):  # so that the same command restarts a desk
            common.warn(f"the desk has had {args.next} before; to plan it again, use Next period on its page")
        elif following:
            desk.propose_period(following, "desk")
        tokens = _tokens(args.tokens, desk.state.revision.plan) if args.tokens else None
        if args.feed:
            from cpshunt.desk.feed import Feed

            feed = Feed(desk, _feed_source(args, desk.state.revision.plan), partial(_feed_source, args))
            stack.callback(feed.stop)
            feed.start()
        return serve(desk, listener, tokens)
