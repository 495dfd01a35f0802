"""Opens a scenario or a plan in any of the formats, which it tells by content."""

from attrs import evolve

from cpshunt.domain.errors import InputError, Mistake
from cpshunt.domain.plan import Plan
from cpshunt.domain.scenario import Scenario
from cpshunt.domain.validate import printable, validate
from cpshunt.domain.yard import Yard
from cpshunt.formats.account import OnWarning, reading
from cpshunt.formats.files import PathLike, refusal
from cpshunt.formats.native import shapes
from cpshunt.formats.native.plan_file import read_plan
from cpshunt.formats.native.reader import Reader
from cpshunt.formats.native.scenario_in import read_scenario, read_yard
from cpshunt.formats.sources import Document, Source
from cpshunt.history.ids import with_ids
from cpshunt.history.next_period import following

YardSource = PathLike | Yard | None
ScenarioSource = PathLike | Scenario | Plan | None
_OURS = ("format", "start", "tracks", "arrivals", "timetable")  # keys that no Robust-Rail file has


def load(
    path: PathLike,
    *,
    yard: YardSource = None,
    scenario: ScenarioSource = None,
    strict: bool = False,
    on_warning: OnWarning | None = None,
    after: Plan | None = None,
) -> Scenario | Plan:
    """The scenario or plan in a file: TOML, JSON, a workbook, an order sheet, or one of Robust-Rail's.

    `yard` completes a scenario, or takes the place of its own. `scenario` is what an order sheet or another tool's
    plan was made for; if it is a plan, the orders share its disruptions. Raises `InputError` with every mistake.

    What the files hold that was not used is given to `on_warning`, or else issued as an `InputWarning`. With `strict`
    it is refused. A scenario starts from the end of the plan that it comes `after`.
    """
    try:
        with reading(strict=strict, on_warning=on_warning):
            loaded = _load(Source(path), yard, scenario, after)
        return with_ids(loaded) if isinstance(loaded, Plan) else loaded
    except InputError as error:
        found = (Mistake(*map(printable, (m.cause, m.place, m.file or str(path)))) for m in error.mistakes)
        raise InputError(*found) from None


def load_scenario(path: PathLike, *, yard: YardSource = None, after: Plan | None = None) -> Scenario:
    """Of a plan, this is its scenario after the disruptions."""
    loaded = load(path, yard=yard, after=after)
    if isinstance(loaded, Plan):
        return following(after, loaded.timetable) if after else loaded.timetable
    return loaded


def load_plan(path: PathLike, *, yard: YardSource = None, scenario: ScenarioSource = None) -> Plan:
    loaded = load(path, yard=yard, scenario=scenario)
    if not isinstance(loaded, Plan):
        raise refusal(path, "this is a scenario, not a plan; make a plan of it with `cpshunt solve`")
    return loaded


@reading()
def load_yard(path: PathLike) -> Yard:
    """The yard of a yard file, a table of tracks, a Robust-Rail location, a scenario or a plan."""
    source = Source(path)
    if "trainUnitTypes" in (source.document or {}):
        raise refusal(path, "this is a Robust-Rail scenario, not its location")
    return _yard_only(path) if _is_yard(source) else load_scenario(path).yard


def _is_yard(source: Source) -> bool:
    if source.document is None:
        names = [(sheet.name or "").strip().casefold() for sheet in source.sheets()] if source.is_workbook else []
        return "scenario" not in names
    keys = source.document.keys()
    return keys.isdisjoint(("format", "start")) and not keys.isdisjoint(("trackParts", "tracks", "track", "yard"))


def _yard_only(path: PathLike) -> Yard:
    from cpshunt.formats.gather import gather_yard

    with Reader(str(path)) as reader:
        document, reader.mistakes = gather_yard(path)
        if reader.mistakes:
            raise InputError
        yard = read_yard(document, reader)
        bare = Scenario(evolve(yard, tracks=tuple(evolve(track, types=()) for track in yard.tracks)), (), 0, 1)
        reader.adopt(validate(bare))
    return yard


def _load(source: Source, yard: YardSource, scenario: ScenarioSource, after: Plan | None) -> Scenario | Plan:
    document = source.document
    if document is None:
        from cpshunt.formats.sheets.order_sheet import order_sheet, read_orders

        if sheet := order_sheet(source):
            return read_orders(sheet, _basis(source, "an order sheet", yard, scenario))
    elif document.get("format") == shapes.PLAN_FORMAT:
        return read_plan(document, source.file)
    elif document.keys().isdisjoint(_OURS) and (foreign := _robust_rail(document, source, yard, scenario)):
        return following(after, foreign) if after and isinstance(foreign, Scenario) else foreign
    return _native(source, yard, after)


def _native(source: Source, yard: YardSource, after: Plan | None) -> Scenario:
    from cpshunt.formats.gather import gather

    telling_keys = (*_OURS, "end", "yard", *shapes.LISTS, *shapes.SINGULARS)
    if source.document is not None and source.document.keys().isdisjoint(telling_keys):
        raise refusal(source.file, "this is no scenario or plan, of cpshunt or of Robust-Rail")
    if (
        yard is not None
        and not isinstance(yard, Yard)
        and (Source(yard).document or {}).get("format") == shapes.PLAN_FORMAT
    ):
        yard = load_yard(yard)
    with Reader(source.file) as reader:
        # A yard's file is read with the scenario, on whose clock the opening hours are.
        document, reader.mistakes = gather(source, None if isinstance(yard, Yard) else yard, own_yard=yard is None)
        if isinstance(yard, Yard):
            document["yard"] = yard
        reader.incomplete = bool(reader.mistakes)
        return read_scenario(document, reader, after=after)


def _basis(source: Source, what: str, yard: YardSource, scenario: ScenarioSource) -> Plan:
    if scenario is None:
        raise refusal(source.file, f"this is {what}, which does not hold its scenario; give that with --scenario")
    basis = scenario if isinstance(scenario, Scenario | Plan) else load(scenario, yard=yard)
    return basis if isinstance(basis, Plan) else Plan(basis)


def _robust_rail(
    document: Document, source: Source, yard: YardSource, scenario: ScenarioSource
) -> Scenario | Plan | None:
    from cpshunt.formats import robust_rail

    kind = robust_rail.recognise(document)
    if kind == "location":
        raise refusal(source.file, "this is a Robust-Rail location; give it with --yard, beside a scenario")
    if kind == "plan":
        basis = _basis(source, "a Robust-Rail plan", yard, scenario)
        return evolve(basis, actions=robust_rail.read_plan(document, basis.world, source.file).actions)
    if kind is None:
        return None
    if yard is None:
        raise refusal(source.file, "this is a Robust-Rail scenario, which holds no yard; give its location with --yard")
    result = robust_rail.read_scenario(document, yard if isinstance(yard, Yard) else load_yard(yard), source.file)
    if mistakes := validate(result):
        raise InputError(*mistakes)
    return result
