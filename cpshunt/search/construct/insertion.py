"""Builds a complete draft by placing the deferred sources one after another, widening only where one does not fit."""

from collections import Counter
from collections.abc import Iterable

from attrs import evolve, frozen

from cpshunt.model.draft import Draft
from cpshunt.model.situation import Block
from cpshunt.search.construct.matching import match_first, pricing_of
from cpshunt.search.construct.reserving import reservations
from cpshunt.search.lns.neighbours import Neighbours
from cpshunt.search.scoping.scopes import EVERYTHING, Reach, Selection, scope_of
from cpshunt.search.stepper import Step, Stepper
from cpshunt.stopping import Stopped


@frozen
class Ring:
    """How much is freed in one attempt to insert a train."""

    reach: Reach
    work: float
    sliding: int = 0  # blocks
    freed: int = 0
    mates: bool = False  # free those that it combines with, and those in its doorway
    reserve: bool = False  # keep the gates and platforms free for deferred trains
    settle: bool = True  # take a result even if it has concessions


_ROOMY = Reach(spare_moves=2, tracks=7, routes=2, matches=2)
_LATE = evolve(_ROOMY, coupled_moves=1, tracks=8, lateness=3600, slide_lateness=1800, radius=3600, push_ups=True)
_LOSING = evolve(
    _LATE, tracks=10, matches=3, resplit=True, lateness=14_400, radius=7200, slide_lateness=3600, drop=True
)
_WIDE = evolve(_LOSING, coupled_moves=2, tracks=12, routes=3, radius=14_400, slide_lateness=7200)
_WIDEST = evolve(_WIDE, tracks=20, matches=4, lateness=EVERYTHING, radius=EVERYTHING, slide_lateness=EVERYTHING)
RINGS = (
    Ring(Reach(spare_moves=1, tracks=5, routes=1, matches=1), work=0.05, reserve=True, settle=False),
    Ring(_ROOMY, work=0.1, sliding=6, mates=True, reserve=True),
    Ring(evolve(_ROOMY, lateness=900, slide_lateness=600), work=0.2, sliding=10, mates=True),
    Ring(_LATE, work=0.4, sliding=14, freed=1, mates=True),
    Ring(_LOSING, work=0.8, sliding=14, freed=1, mates=True),
    Ring(_WIDE, work=1.5, sliding=30, freed=3, mates=True),
    Ring(_WIDEST, work=3.0, sliding=40, freed=6, mates=True),
)
REDRAWN = Ring(evolve(_ROOMY, spare_moves=1, tracks=10, routes=1, lateness=3600), work=0.15, sliding=4, mates=True)
REDRAWS = 4


def foreseen(stepper: Stepper, draft: Draft, blocks: Iterable[Block]) -> tuple[dict[str, int], int]:
    """After news, how late the blocks' departures must be expected to leave, and the least that they will concede."""
    if not stepper.session.repairing:
        return {}, 0
    prospects, overdue, prices = stepper.session.prospects, Counter[str](), Counter[str]()
    for block in blocks:
        if (sink := draft.matches[block].sink) and (prospect := prospects.cheapest(block, sink)):
            overdue[sink] = max(overdue[sink], prospect.late)
            prices[sink] = max(prices[sink], prospects.price(prospect))
    return overdue, prices.total()


def try_ring(stepper: Stepper, draft: Draft, sources: list[str], ring: Ring) -> Step:
    session, rng = stepper.session, stepper.rng
    situation, near = session.situation, Neighbours(session.situation, draft, stepper.rng)
    own = [block for source in sources for block in draft.blocks_of.get(source, ())]
    times = [time for block in own for time in near.span(block)] or [situation.sources[s].time for s in sources]
    overdue, _ = foreseen(stepper, draft, own)
    times += [situation.sinks[sink].time + late for sink, late in overdue.items() if late]
    start, end = min(times), max(times)
    others = near.active_near(times, near.placed(start, end), 600) if ring.sliding else []
    mates = near.mates(own) if ring.mates else []
    waiting = [
        b for b in draft.matches if b not in draft.journeys and b.source not in sources and near.span(b)[0] <= end
    ]
    traders = near.alike({name for block in own for name in near.types(block)}, waiting)[:4]
    chosen = Selection(
        sources=sources,
        blocks=[block for block in (*mates, *others[: ring.freed]) if block in draft.journeys],
        deferred=list(dict.fromkeys(b.source for b in (*traders, *mates) if b not in draft.journeys)),
        sliding=near.journeys_of(others[: ring.sliding]),
        passing=near.passing_near(times, 4) if ring.reach.lateness else [],
    )
    if ring.mates:
        chosen.blocks += near.in_the_doorway(own, others)[: 1 + ring.freed]
    if ring.freed:
        # A standing train must get its track back from whoever took it while it was deferred.
        tracks = {situation.sources[key].track for key in sources if situation.sources[key].arrival is None}
        chosen.sources = [*sources, *(b.source for b in near.standing_on(tracks, start, end, others)[: ring.freed])]
    scope = scope_of(situation, draft, stepper.baseline, chosen, ring.reach, rng)
    scope.steer, scope.overdue = True, overdue
    if ring.reserve:
        scope.reserved = reservations(situation, draft, scope, start, end)
    return stepper.step(draft, scope, ring.work * len(sources))


def place(stepper: Stepper, draft: Draft, sources: list[str], rings: tuple[Ring, ...] = RINGS) -> Draft | None:
    fallback, (_, price) = None, foreseen(stepper, draft, (b for s in sources for b in draft.blocks_of.get(s, ())))
    for ring in rings:
        if not stepper.running:
            break
        step = try_ring(stepper, draft, sources, ring)
        # A model that the solver could not settle is not made easier by widening it, but other tracks may be.
        redraws = REDRAWS if step.status == "unknown" and ring.reach.lateness and not fallback else 0
        while redraws and stepper.running and not step.draft:
            step, redraws = try_ring(stepper, draft, sources, REDRAWN), redraws - 1
        if step.concedes_at_most(price):
            return step.draft
        if step.draft and (fallback is None or step.cost.concessions < fallback.cost.concessions):
            fallback = step
        if fallback and ring.settle:
            break
    return fallback.draft if fallback else None


def place_all(stepper: Stepper, draft: Draft, rings: tuple[Ring, ...] = RINGS, *, give_up: bool = False) -> Draft:
    """The result still has deferred sources if time ran out, if one fits nowhere, or if another worker succeeds."""
    session, situation = stepper.session, stepper.session.situation
    stuck: set[str] = set()
    while stepper.running and not session.settled and (waiting := [key for key in draft.deferred if key not in stuck]):
        source = min(waiting, key=lambda key: (situation.sources[key].arrival is not None, situation.sources[key].time))
        try:
            placed = place(stepper, draft, [source], rings)
        except Stopped:
            break
        if placed:
            draft = placed
        elif give_up:
            break
        else:
            stuck.add(source)
        waiting_units = sum(len(situation.sources[key].units) for key in draft.deferred)
        session.stage, session.placed = "placing trains", max(session.placed, len(situation.history) - waiting_units)
    return draft


def inserted(stepper: Stepper) -> Draft:
    """The model matches all trains, and then places them one by one."""
    sources = list(stepper.session.situation.sources)
    return place_all(stepper, match_first(stepper, Draft(), sources, stepper.baseline, pricing_of(stepper, {})))
