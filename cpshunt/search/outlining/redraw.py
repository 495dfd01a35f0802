"""The largest neighbourhood: some trains are taken out of a plan, and an outline plans them anew around the rest."""

from collections.abc import Iterable

from cpshunt.checker.records import Finding
from cpshunt.model.draft import Draft
from cpshunt.model.sat.runner import BY_CORES
from cpshunt.search.lns.neighbours import Neighbours
from cpshunt.search.outlining.briefs import Briefing
from cpshunt.search.outlining.outline import Outlined, Outliner
from cpshunt.search.parameters import PARAMETERS
from cpshunt.search.stepper import Stepper


def _with_partners(draft: Draft, sources: Iterable[str]) -> list[str]:
    """An outline cannot add to a frozen train, so those that share a sink go together."""
    found = list(dict.fromkeys(sources))
    for source in found:
        for block in draft.blocks_of.get(source, ()):
            mates = draft.blocks_in.get(draft.matches[block].sink or "", ())
            found += [key for key in dict.fromkeys(mate.source for mate in mates) if key not in found]
    return found


class Redrawer:
    """It frees as many sources as the solver gets through, and takes more of the work the more often it gains."""

    def __init__(self, stepper: Stepper) -> None:
        self.stepper, self.situation, self.rng = stepper, stepper.session.situation, stepper.rng
        self.size, self.share = PARAMETERS.first_redrawn, PARAMETERS.first_redrawing_share
        self.next_turn = stepper.work + PARAMETERS.redrawing_work

    @property
    def is_due(self) -> bool:
        return self.stepper.work >= self.next_turn

    def note(self, work: float, *, gained: bool) -> None:
        least, most = PARAMETERS.redrawing_shares
        self.share = min(most, max(least, self.share * (1.6 if gained else 0.9)))
        self.next_turn = self.stepper.work + work * (1 - self.share) / self.share

    def _chosen(self, draft: Draft, own: list[str]) -> list[str]:
        """With those that share its tracks, its type or its facilities, or move at the same times."""
        situation, near, rng = self.situation, Neighbours(self.situation, draft, self.rng), self.rng
        blocks = [block for key in own for block in draft.blocks_of.get(key, ())]
        spans = [near.span(block) for block in blocks] or [(situation.sources[own[0]].time,) * 2]
        others = near.placed(min(start for start, _ in spans), max(end for _, end in spans))
        wholes = [situation.sources[key].whole for key in own]
        kinds = {kind for whole in wholes for kind in situation.tasks(whole)}
        workshops = min(
            (set(situation.tracks_for.get(kind, ())) for kind in sorted(kinds)), key=len, default=set[str]()
        )
        rankings = [
            near.in_the_way_of(near.ways_of(own[0]), others),
            near.alike({name for whole in wholes for name in near.types(whole)}, others),
            near.standing_on(workshops, *spans[0], others),
            near.standing_on(set(rng.sample(sorted(situation.world.yard.track), 1)), *spans[0], others),
            near.active_near(spans[0], others, 1800),
        ]
        sources = _with_partners(draft, own)
        while len(sources) < self.size and (rankings := [ranking for ranking in rankings if ranking]):
            sources = _with_partners(draft, [*sources, rng.choice(rankings).pop(0).source])
        return sources

    def redraw(self, draft: Draft, finding: Finding | None) -> Draft | None:
        """Against a concession, or else to save work. None if nothing better is found."""
        situation, rng = self.situation, self.rng
        units = [unit for unit in (finding.units if finding else ()) if unit in situation.source_of]
        own = list(dict.fromkeys(situation.source_of[unit].key for unit in units))
        if not own:
            keys, near = list(draft.blocks_of), Neighbours(situation, draft, rng)
            moves = [sum(len(journey.legs) for journey in near.ways_of(key)) ** 2 + 1 for key in keys]
            own = rng.choices(keys, moves) if keys else []
        sources = self._chosen(draft, own) if own else []
        if not sources or len(sources) > 2 * self.size:
            return None
        frozen = draft.without(set(sources), keep_matches=False)
        sinks = [key for key in draft.blocks_in if key not in frozen.blocks_in]
        # A train may have needed more than an outline allows by default.
        intricate = [key for key in sources if len(draft.blocks_of.get(key, ())) > 1 and self._is_reparked(draft, key)]
        loosened = [*intricate, *own[: bool(finding) and rng.random() < 0.5]]
        brief = Briefing(situation, frozen, loosened, rng).brief(sources, sinks, halts=2)
        outliner = Outliner.of(self.stepper, brief)
        outlined = self._solve(outliner, draft, sources, finding) if outliner else Outlined("infeasible")
        settled = outlined.status in ("optimal", "infeasible")
        self.size = min(len(situation.sources), max(2, self.size * (1.08 if settled else 0.85)))
        return None if outlined.faulty else outlined.draft

    def _is_reparked(self, draft: Draft, source: str) -> bool:
        stays = [stop for block in draft.blocks_of[source] for stop in draft.journeys[block].stops[1:]]
        return any(stop.end - stop.standing > 900 for stop in stays)

    def _solve(self, outliner: Outliner, draft: Draft, sources: list[str], finding: Finding | None) -> Outlined:
        outline, work = outliner.outline, PARAMETERS.redrawing_work
        done = {
            (work.kind, unit) for journey in draft.journeys.values() for work in journey.works for unit in work.units
        }
        units = [unit for key in sources for unit in self.situation.sources[key].units]
        tasks = [(task, unit) for unit in units for task in self.situation.history[unit].tasks]
        skipped = sum(task.priority != "optional" and (task.kind, unit) not in done for task, unit in tasks)
        outline.model.linear(outline.skipped, hi=skipped)
        return outliner.read(outliner.solve(outline.skipped if finding else outline.work, work, BY_CORES).status)
