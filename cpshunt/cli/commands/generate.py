"""`cpshunt generate`, and the flags by which a user describes traffic or risks, on the command line or in a file."""

from argparse import ArgumentParser, Namespace
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from statistics import mean
from typing import Any, NamedTuple

from attrs import evolve

from cpshunt.checker.check import check
from cpshunt.cli import common
from cpshunt.domain.errors import InputError, Mistake
from cpshunt.domain.fleet.records import usage_text
from cpshunt.domain.plan import Plan
from cpshunt.domain.scenario import Scenario
from cpshunt.domain.validate import validate
from cpshunt.domain.yard import Period, Yard
from cpshunt.formats import robust_rail
from cpshunt.formats.files import read_bytes
from cpshunt.formats.load import load_scenario, load_yard
from cpshunt.formats.native.reader import Reader
from cpshunt.formats.native.values import period_words
from cpshunt.formats.save import save
from cpshunt.formats.sources import Source
from cpshunt.formats.text import decode, parse_toml
from cpshunt.formats.times import Axis, quoted, typed_duration
from cpshunt.report.words import count, listed
from cpshunt.study.generators.fit import Entrance
from cpshunt.study.generators.generate import generate
from cpshunt.study.generators.next_period import next_period
from cpshunt.study.generators.planting.plant import plant
from cpshunt.study.generators.profile import Profile, empty_scenario, entrance, profile_of

LARGEST_SEED = 2**53


class Flag(NamedTuple):
    """A key of a settings file, which is also a flag. `parse` gets its words, the scenario, and the values so far."""

    metavar: str
    help: str
    parse: Callable[[str, Scenario, Mapping[str, Any]], Any]


def number(text: str, *_: object) -> float:
    try:
        return float(text.removesuffix("%")) / (100 if text.endswith("%") else 1)
    except ValueError:
        raise InputError(f"{quoted(text)} is not a number") from None


def whole(text: str, *_: object) -> int:
    if not text.isdecimal() or len(text) > 9:
        raise InputError(f"{quoted(text)} is not a whole number of at most nine digits")
    return int(text)


def items(text: str) -> list[str]:
    return [item.strip() for item in text.split(",") if item.strip()]


def weighted(text: str, *_: object) -> tuple[tuple[str, float], ...]:
    pairs = (item.partition("=") for item in items(text))
    return tuple({name.strip(): number(weight.strip() or "1") for name, _, weight in pairs}.items())


def _period(text: str, setting: Scenario, values: Mapping[str, Any]) -> Period:
    """Departures begin at the first such time of day from the start of the arrivals."""
    axis, words = Axis(setting.clock), period_words(text)
    start = axis.until(words["start"], values["arrivals"].start - 1) if values else axis.time(words["start"])
    return Period(start, axis.until(words["end"], start))


def _tasks(text: str, setting: Scenario, _: object) -> object:
    reader = Reader("")
    reader.know(setting)
    return tuple(map(reader.task, items(text)))


def _entrance(item: str, yard: Yard) -> Entrance:
    track, colon, end = item.rpartition(":")
    return Entrance(track, "A" if end == "A" else "B") if colon and end in ("A", "B") else entrance(yard, item)


def _entrances(text: str, setting: Scenario, _: object) -> object:
    return tuple(_entrance(item, setting.yard) for item in items(text))


SIZE = {
    "units": Flag("N", "units a night", whole),
    "fill": Flag("SHARE", "in place of --units: as many as fill this share of the sidings' length", number),
    "nights": Flag("N", "nights in a row", whole),
}
TRAFFIC = {
    "arrivals": Flag("FROM..TO", "when trains arrive", lambda text, setting, _: _period(text, setting, {})),
    "departures": Flag("FROM..TO", "when trains depart", _period),
    "spacing": Flag("DURATION", "the least time between two trains", lambda text, *_: typed_duration(text)),
    "stay": Flag("DURATION", "the least time in the yard, besides the task", lambda text, *_: typed_duration(text)),
    "sizes": Flag("W1,W2", "weights of trains of 1, 2, ... units", lambda text, *_: tuple(map(number, items(text)))),
    "mix": Flag("TYPE=W,...", "the unit types and their weights", weighted),
    "regroup": Flag("SHARE", "of the arrivals, whose units leave in other trains", number),
    "task_share": Flag("SHARE", "of the units, that have a task; 0 is parking only", number),
    "tasks": Flag("TASK:DURATION,...", "each such unit gets one of these, in place of the example's", _tasks),
    "entrances": Flag("TRACK[:END],...", "where trains come and go", _entrances),
    "exits": Flag("TRACK[:END],...", "where trains depart, if not by the entrances", _entrances),
    "passing": Flag("N", "passing trains a night", whole),
    "drivers": Flag("N", "so many drivers, always on duty, in place of the scenario's", whole),
}
PLANTING = {"extra_moves": Flag("SHARE", "with --planted: the chance of a needless trip between two trains", number)}
PLANTED_SPACING = 60  # the simulation keeps trains as far apart as the yard needs


def add_flags(parser: ArgumentParser, title: str, file_flag: str, flags: Mapping[str, Flag]) -> None:
    group = parser.add_argument_group(title)
    group.add_argument(file_flag, type=Path, metavar="FILE", help="TOML with the flags below as keys; a flag wins")
    for key, flag in flags.items():
        group.add_argument(f"--{key.replace('_', '-')}", metavar=flag.metavar, help=flag.help)


def _words(value: object) -> str:
    """A TOML value as it would be written after a flag."""
    if isinstance(value, dict):
        return ",".join(f"{name}={weight}" for name, weight in value.items())
    return ",".join(map(str, value)) if isinstance(value, list) else str(value)


def read_flags(
    args: Namespace, file: Path | None, flags: Mapping[str, Flag], setting: Scenario, known: Mapping[str, Any]
) -> dict[str, Any]:
    """The values that a file and the flags give, with all their mistakes at once. Keys in `known` are no mistake."""
    document = parse_toml(decode(read_bytes(file), str(file)), str(file)) if file else {}
    values: dict[str, Any] = {}
    with Reader(str(file or "")) as reader:
        reader.unknown_keys(document, [*flags, *known])
        for key, flag in flags.items():
            typed = getattr(args, key)
            try:
                if typed is not None or key in document:
                    words = _words(document[key]) if typed is None else typed
                    values[key] = flag.parse(words.strip(), setting, {**known, **values})
            except InputError as error:
                place, source = (key, str(file)) if typed is None else (f"--{key.replace('_', '-')}", "")
                reader.mistakes.append(Mistake(str(error), place, source))
    return values


def read_profile(args: Namespace, setting: Scenario, flags: Mapping[str, Flag], **defaults: Any) -> Profile:
    """The traffic of the setting's own trains, overruled by the defaults, by the file and then by the flags."""
    profile = evolve(profile_of(setting, fleet=defaults.get("fleet", False)), **defaults)
    values = read_flags(args, args.profile, flags, setting, {key: getattr(profile, key) for key in (*SIZE, "arrivals")})
    if "units" in flags and args.units is not None:
        if args.fill is not None:
            raise InputError("--units and --fill both say how many units there are; give one")
        values.pop("fill", None)
    if "entrances" in values:
        values.setdefault("exits", ())
    if "tasks" in values:
        values["examples"] = ()
    return evolve(profile, **values)


def is_bare_yard(path: Path) -> bool:
    source = Source(path)
    if source.document is None:
        return not source.is_workbook
    scenario_keys = ("format", "start", "end", "arrivals", "timetable")
    return source.document.keys().isdisjoint(scenario_keys) and robust_rail.recognise(source.document) != "scenario"


def read_setting(path: Path, yard: Path | None, entrances: str | None = None) -> Scenario:
    """The stock for a bare yard is chosen to fit its `entrances`. A mistake in those is reported with the profile."""
    if yard is not None or not is_bare_yard(path):
        return load_scenario(path, yard=yard)
    bare = load_yard(path)
    named = (item for item in items(entrances or "") if item in bare.track or item.endswith((":A", ":B")))
    return empty_scenario(bare, tuple(_entrance(item, bare) for item in named))


def add_setting(parser: ArgumentParser) -> None:
    parser.add_argument("setting", type=Path, metavar="YARD", help="a yard, or a scenario whose traffic is the example")
    common.add_yard(parser)
    parser.add_argument(
        "--seed", type=common.whole_number(0, LARGEST_SEED), default=0, metavar="N", help="of the traffic (default: 0)"
    )


def configure(parser: ArgumentParser) -> None:
    parser.epilog = common.WRITING_STATUSES
    add_setting(parser)
    common.add_json(parser)
    common.add_output(parser, "SCENARIO", "where to write the scenario")
    parser.add_argument(
        "--next", metavar="SHARE", help="write the scenario's next period, with this share of its trains changed"
    )
    parser.add_argument("--serial-moves", action="store_true", help="allow only one move at a time in the yard")
    parser.add_argument("--fleet", action="store_true", help="the same units come back each night, and work falls due")
    parser.add_argument("--planted", action="store_true", help="draw a clean plan first, and read the timetable off it")
    parser.add_argument("--witness", type=Path, metavar="PLAN", help="with --planted: where to save that plan")
    add_flags(parser, "traffic (default: like the example's)", "--profile", SIZE | TRAFFIC | PLANTING)


def _require_agreement(args: Namespace) -> None:
    if args.next is not None and any(getattr(args, key) for key in ("profile", "planted", "fleet", *SIZE, *TRAFFIC)):
        raise InputError(
            "--next keeps the scenario's own traffic, so it takes no traffic flags and no --planted or --fleet"
        )
    for key in ("witness", *PLANTING):
        if getattr(args, key) is not None and not args.planted:
            raise InputError(f"--{key.replace('_', '-')} only goes with --planted")
    if args.witness and args.witness.resolve() == args.output.resolve():
        raise InputError("--witness and --output name the same file")


def _tasks_done(witness: Plan) -> int:
    return sum(len(unit.tasks) for train in witness.world.incoming for unit in train.units)


def _planted_lines(witness: Plan, profile: Profile, trips: int) -> Iterator[str]:
    """What the simulation made of the profile, since a busy yard may not have done all that was asked."""
    scenario, when = witness.scenario, witness.scenario.when
    tasks = _tasks_done(witness)
    first, last = scenario.arrivals, scenario.departures
    yield (
        f"Trains arrive from {when(first[0].time)} to {when(first[-1].time)} "
        f"and depart from {when(last[0].time)} to {when(last[-1].time)}."
    )
    counts = [len(unit.tasks) for train in profile.examples for unit in train if unit.tasks]
    asked = (
        round(profile.task_share * len(scenario.units) * mean(counts or [1]))
        if tasks or scenario.yard.facilities
        else 0
    )
    fewer = f" of about {asked} asked for" * (tasks < asked and not profile.fleet)
    yield f"The planted plan is clean, with {count(trips, 'trip')} and {count(tasks, 'task')}{fewer}."


def run(args: Namespace) -> int:
    _require_agreement(args)
    for path in filter(None, (args.output, args.witness)):
        common.require_output(args, args.setting, args.yard, args.profile, path=path)
    setting = read_setting(args.setting, args.yard, args.entrances)
    if args.serial_moves:
        setting = evolve(setting, rules=evolve(setting.rules, serial_moves=True))
    witness = None
    if args.next is not None:
        scenario = next_period(setting, args.seed, changed=number(args.next))
    elif args.planted:
        profile = read_profile(args, setting, SIZE | TRAFFIC | PLANTING, spacing=PLANTED_SPACING, fleet=args.fleet)
        witness = plant(setting, profile, args.seed)
        scenario = witness.scenario
    else:
        scenario = generate(
            setting, read_profile(args, setting, SIZE | TRAFFIC | PLANTING, fleet=args.fleet), args.seed
        )
    if mistakes := validate(scenario):
        raise InputError(*mistakes)
    save(scenario, args.output)
    numbers = {"unit": len(scenario.whole_fleet), "arrival": len(scenario.arrivals)}
    numbers["departure"] = len(scenario.departures)
    data: dict[str, object] = {"output": str(args.output)} | {f"{noun}s": amount for noun, amount in numbers.items()}
    lines = [f"Wrote {args.output}: {', '.join(count(amount, noun) for noun, amount in numbers.items())}."]
    if scenario.recurring:
        intervals = [f"{one.task.kind} every {usage_text(one.every)}" for one in scenario.recurring]
        lines.append(f"Work recurs: {listed(intervals)}.")
    if witness:
        trips = check(witness).trips
        data |= {"tasks": _tasks_done(witness), "trips": trips}
        lines += _planted_lines(witness, profile, trips)
        if args.witness:
            save(witness, args.witness)
            data["witness"] = str(args.witness)
            lines.append(f"Wrote that plan to {args.witness}.")
    if args.json:
        common.print_json(data)
    else:
        common.show(*lines)
    return 0
