"""The largest neighbourhood: some trains are taken out of a plan, and an outline plans them anew around the rest."""

import math

from attrs import evolve

from cpshunt.checker.records import Finding
from cpshunt.model.draft import Draft
from cpshunt.model.outline.build import Outline
from cpshunt.model.sat.runner import BY_CORES, Status
from cpshunt.search.lns.neighbours import Neighbours
from cpshunt.search.outlining.briefs import Briefing, is_busy, with_partners
from cpshunt.search.outlining.outline import Outliner
from cpshunt.search.parameters import PARAMETERS
from cpshunt.search.session import LOST
from cpshunt.search.stepper import Stepper


class Redrawer:
    """It frees as many sources as the solver gets through, and takes more of the work the more often it gains."""

    def __init__(self, stepper: Stepper) -> None:
        self.stepper, self.situation, self.rng = stepper, stepper.session.situation, stepper.rng
        self.size, self.share = PARAMETERS.first_redrawn, PARAMETERS.first_redrawing_share
        # A concession is first tried in detail. For saving work an outline is the better from the start.
        wait = 0.0 if stepper.session.settled else PARAMETERS.redrawing_work
        self.next_turn = math.inf if is_busy(self.situation) else stepper.work + wait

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
        comes = situation.sources[own[0]].time
        spans = [near.span(block) for block in blocks] or [(comes, comes + 43_200)]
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
        sources = with_partners(draft, own)
        while len(sources) < self.size and (rankings := [ranking for ranking in rankings if ranking]):
            sources = with_partners(draft, [*sources, rng.choice(rankings).pop(0).source])
        return sources

    def redraw(self, draft: Draft, finding: Finding | None) -> Draft | None:
        """Against a concession, or else to save work. None if nothing as good is found."""
        situation, rng = self.situation, self.rng
        if finding and finding.rule in LOST:
            return self.bring_in(draft)
        units = [unit for unit in (finding.units if finding else ()) if unit in situation.source_of]
        own = list(dict.fromkeys(situation.source_of[unit].key for unit in units))
        if not own:
            keys, near = list(draft.blocks_of), Neighbours(situation, draft, rng)
            moves = [max(0, sum(len(journey.legs) for journey in near.ways_of(key)) - 2) ** 2 + 0.02 for key in keys]
            own = list(dict.fromkeys(rng.choices(keys, moves, k=1 + int(self.size / 6)))) if keys else []
        outliner = self._outliner(draft, own, [], loosen=bool(finding) and rng.random() < 0.5)
        if outliner is None:
            return None
        outline = outliner.outline
        # A late train is worth a skipped task or two, which are easier to cure.
        if finding is None or finding.rule == "skipped-task":
            outline.model.linear(outline.skipped, hi=self._skipped(draft, outline))
        answer = outliner.solve(outline.skipped if finding else outline.work, PARAMETERS.redrawing_work, BY_CORES)
        return self._read(outliner, answer.status)

    def bring_in(self, draft: Draft) -> Draft | None:
        """Finds a place for a source that has none, and trains for the sinks of its family that have none."""
        situation, rng = self.situation, self.rng
        away = [key for key in situation.sources if key not in draft.blocks_of]
        unserved = [key for key in situation.sinks if key not in draft.blocks_in]
        families = [*(situation.family(situation.sources[key].whole) for key in away), *map(situation.family, unserved)]
        if not families:
            return None
        family = rng.choice(families)
        own = [key for key in away if situation.family(situation.sources[key].whole) == family]
        own = rng.sample(own, min(len(own), PARAMETERS.most_brought_in))
        spare = [
            block.source
            for block, match in draft.matches.items()
            if not match.sink and situation.family(block) == family
        ]
        sinks = [key for key in unserved if situation.family(key) == family]
        outliner = self._outliner(draft, [*own, *spare[: PARAMETERS.most_brought_in]], sinks, firm=False)
        if outliner is None:
            return None
        outline, lacking = outliner.outline, len(own) + len(sinks)
        absent = (
            len(outliner.brief.sinks)
            - len(outline.sinks)
            + len({i.block.source for i in outliner.brief.itineraries})
            - len(outline.sources)
        )
        outline.model.linear(outline.left_out, hi=lacking - absent)
        status = outliner.park(PARAMETERS.redrawing_work)
        if outliner.values:
            outliner.serve(PARAMETERS.redrawing_work / 2)
        return self._read(outliner, status)

    def _outliner(
        self, draft: Draft, own: list[str], sinks: list[str], *, firm: bool = True, loosen: bool = False
    ) -> Outliner | None:
        situation = self.situation
        sources = self._chosen(draft, own) if own else []
        if not sources or len(sources) > 2 * self.size + len(own):
            return None
        frozen, near = draft.without(set(sources), keep_matches=False), Neighbours(situation, draft, self.rng)
        sinks = [*sinks, *(key for key in draft.blocks_in if key not in frozen.blocks_in)]
        # A train may have needed more than an outline allows by default.
        intricate = [key for key in sources if len(draft.blocks_of.get(key, ())) > 1 and self._is_reparked(draft, key)]
        tracks = [stop.track for key in sources for journey in near.ways_of(key) for stop in journey.stops]
        brief = Briefing(situation, frozen, [*intricate, *own[:loosen]], self.rng).brief(sources, sinks, tracks)
        planned = {*sources, *sinks, *frozen.blocks_of, *frozen.blocks_in}
        expected = tuple(key for key in (*situation.sources, *situation.sinks) if key not in planned and not firm)
        return Outliner.of(self.stepper, evolve(brief, firm=firm, expected=expected))

    def _read(self, outliner: Outliner, status: Status) -> Draft | None:
        settled = status in ("optimal", "infeasible")
        self.size = min(len(self.situation.sources), max(2, self.size * (1.2 if settled else 0.8)))
        outlined = outliner.read(status)
        return None if outlined.faulty else outlined.draft

    def _is_reparked(self, draft: Draft, source: str) -> bool:
        stays = [stop for block in draft.blocks_of[source] for stop in draft.journeys[block].stops[1:]]
        return any(stop.end - stop.standing > 900 for stop in stays)

    def _skipped(self, draft: Draft, outline: Outline) -> int:
        """The required tasks that the outline's trains skip in the draft."""
        works = [work for journey in draft.journeys.values() for work in journey.works]
        done = {(work.kind, unit) for work in works for unit in work.units}
        units = [unit for one in outline.sources for unit in one.source.units]
        tasks = [(task, unit) for unit in units for task in self.situation.history[unit].tasks]
        return sum(task.priority != "optional" and (task.kind, unit) not in done for task, unit in tasks)
