"""The desk: the current plan, the news that waits for a decision, and the decisions.

A piece of news stops waiting only by a person's decision or by newer news, and the history says which.
"""

import time
from collections.abc import Callable, Container, Iterable, Sequence
from functools import partial

from attrs import evolve

from cpshunt.desk import news, periods
from cpshunt.desk.clock import YardClock, read_clock
from cpshunt.desk.records import (
    GRACE,
    Content,
    Incident,
    Life,
    NextPeriod,
    NotFound,
    Outcome,
    Outdated,
    Piece,
    Proposal,
    Request,
    Revision,
    Source,
    Unavailable,
)
from cpshunt.desk.solving.searches import Searches
from cpshunt.desk.solving.solver import Solver
from cpshunt.desk.state import Ledger
from cpshunt.desk.storage.texts import plan_text, read_content
from cpshunt.desk.store import Store
from cpshunt.desk.ticks import lost_tick, overruled
from cpshunt.desk.undo import Undo
from cpshunt.domain.disruption import Disruption
from cpshunt.domain.errors import InputError
from cpshunt.domain.plan import Plan
from cpshunt.history.informed import informed
from cpshunt.report.data import Data
from cpshunt.search.result import Options

REPLANNED = 5  # incidents that are planned again unasked when the plan changes: the latest


def _summary(pieces: Sequence[Piece]) -> str:
    return "; ".join(news.lines_of(pieces))


class Desk(Ledger):
    """Any thread may call it."""

    def __init__(
        self,
        store: Store,
        solver: Solver,
        options: Options,
        plan: Plan | None = None,
        clock: YardClock | None = None,
        wall: Callable[[], float] = time.time,
    ) -> None:
        super().__init__(store, plan, clock, wall)
        self._searches = Searches(self, solver, options)
        with self.changing():
            for stored in list(store.open_records()):
                self._searches.resume(store.incident(*stored))

    def close(self) -> None:
        self._searches.close()

    def set_clock(self, time: int | str | None, speed: float, who: str) -> None:
        """`time` is one of the plan's, or "real". Without it the clock goes on from where it is."""
        with self.changing() as state:
            with news.blaming("now"):
                moment = self.now() if time is None else read_clock(time, state.revision.plan, self.now(), self.wall())
            self.update(clock=YardClock(moment, self.wall(), speed))
            pace = "stopped" if speed == 0 else "running" if speed == 1 else f"running {speed:g} times as fast"
            self.log(who, f"set the clock to {state.revision.plan.scenario.when(self.now(self.draft))}, {pace}")

    def show_feed(self, status: Data) -> None:
        if status != self.state.feed:
            self.show(feed=status)

    def incident(self, number: int) -> Incident:
        if incident := self.state.incidents.get(number):
            return incident
        if outcome := self.store.outcome(number):
            raise Outdated(f"incident {number} has been {outcome}")
        raise NotFound(f"there is no incident {number}")

    def report(self, read: Callable[[Plan], Request], who: str, *, extends: int | None = None) -> Incident:
        """Open an incident for what `read` finds, given the plan, together with the news of one that it `extends`."""
        with self.changing() as state:
            plan, borrowed = state.revision.plan, tuple[Piece, ...]()
            if extends is not None:
                first = self.incident(extends)
                if first.is_next_period:
                    raise InputError(f"incident {extends} is the next period, and news is planned apart from that")
                plan, borrowed = informed(plan, max(first.now, plan.now or 0), first.request.news), first.pieces
            request = read(plan)
            news.require_numbered(request, state.revision.plan)
            incident = evolve(self._blank(who), pieces=borrowed, now=request.now, notice=request.notice)
            return self._searches.start(self._with_new(incident, request.contents, Source(who)), awaited=True)

    def propose_period(self, period: NextPeriod, who: str) -> Incident:
        """Open an incident that plans the next period. It takes the place of any other that does."""
        with self.changing() as state:
            incident = self._with_new(self._blank(who), [period], Source(who))
            earlier = [piece for piece in state.waiting if isinstance(piece.content, NextPeriod)]
            for piece in earlier:
                self.log_replacement(who, piece, incident.pieces[0].text)
            self.settle(earlier, "superseded")
            return self._searches.start(incident, awaited=False)

    def has_had(self, period: NextPeriod) -> bool:
        """Whether those very files were proposed before, whatever became of them."""
        scenario = self.state.revision.plan.scenario
        known = (
            read_content(one["content"], scenario) for one in self.store.piece_records() if "period" in one["content"]
        )
        return any(isinstance(one, NextPeriod) and one.files == period.files for one in known)

    def first_proposal(self, number: int) -> Proposal:
        """Waits for it. News that the repair refuses leaves nothing behind: its reporter is told instead."""
        with self.changed:
            self._searches.wait_for_answer(number)
            incident = self.incident(number)
            if incident.best:
                return incident.best
            if incident.stage != "refused":
                raise Unavailable(incident.error or "the desk is closing; the news is kept")
            with self.changing():
                self._close(incident, "dismissed")
                self.settle(incident.own, "refused")
        raise InputError(*incident.error.split("\n"))

    def retry(self, number: int) -> Incident:
        """Plan again from the present moment."""
        with self.changing():
            return self._searches.plan_again(self.incident(number), awaited=True)

    def dismiss(self, number: int, who: str) -> None:
        """Its own pieces leave every incident. Those that it has borrowed wait on."""
        with self.changing():
            incident = self.incident(number)
            self._close(incident, "dismissed")
            self.log(who, f"dismissed: {_summary(incident.own)}")
            self.settle(incident.own, "dismissed")

    def take_off(self, number: int, piece_id: int, who: str) -> None:
        """An incident's own piece is dismissed. It is only planned without one that it has borrowed."""
        with self.changing():
            incident = self.incident(number)
            piece = next((piece for piece in incident.pieces if piece.id == piece_id), None)
            if piece is None:
                raise NotFound(f"there is no piece {piece_id} in incident {number}")
            if piece in incident.own:
                self.log(who, f"dismissed: {piece.text}")
                self.settle([piece], "dismissed")
            else:
                others = tuple(other for other in incident.pieces if other is not piece)
                self._searches.plan_again(evolve(incident, pieces=others), awaited=True)

    def restore(self, piece_ids: Iterable[int], who: str) -> Incident:
        """Pieces that were dismissed or undone wait again, in a new incident."""
        with self.changing() as state:
            incident, scenario = self._blank(who), state.revision.plan.scenario
            numbers = sorted(set(piece_ids))
            if 0 < numbers[0] <= state.last_closed_piece:
                raise Outdated(f"piece {numbers[0]} is about an earlier period; report it anew")
            pieces = [evolve(self.store.piece(number, scenario), incident=incident.id) for number in numbers]
            for piece in pieces:
                if piece.life not in ("dismissed", "undone"):
                    raise Outdated(f"piece {piece.id} is {piece.life}, and neither dismissed nor undone")
                if isinstance(piece.content, NextPeriod) and len(pieces) > 1:
                    raise InputError(f"piece {piece.id} is the next period, so it comes back alone")
                self.store.set_life(piece, "waiting")
            self.log(who, f"brought back: {_summary(pieces)}")
            waiting = tuple(evolve(piece, life="waiting") for piece in pieces)
            now = max(incident.now, *(piece.time for piece in pieces))
            return self._searches.plan_again(evolve(incident, pieces=waiting, now=now), awaited=True)

    def accept(self, number: int, who: str) -> Revision:
        with self.changed:
            proposal, current = self.store.proposal(number), self.state.revision
            if proposal.revision != current.number:
                raise Outdated(
                    f"proposal {number} was made for revision {proposal.revision}, "
                    f"and the plan is now at revision {current.number}"
                )
            incident = self.incident(proposal.incident)
            if proposal.search != incident.search:
                raise Outdated(f"proposal {number} has lapsed, since its news has been planned again")
            text, summary = self.store.proposal_text(number), _summary(incident.pieces)
            revision = self.store.next_revision(text, summary, current.number)
            if incident.is_next_period:
                return self._roll_on(incident, evolve(revision, undoes_to=None), text, who)
            spent = overruled(self.state.ticks, incident.request.news, current.plan)
            self._require_in_time(proposal, incident, revision.plan, spent)
            with self.changing():
                for order in spent:
                    self.set_tick(order, None)
                self._close(incident, "accepted")
                if incident.undoes is not None and incident.undoes == current.decision:
                    return self._take_back(self._undo(), revision, text, who, incident.pieces)
                reporter = "" if incident.who == who else f" (reported by {incident.who})"
                self._make_current(revision, text, who, f"accepted: {summary}{reporter}", incident.pieces)
            return revision

    def undo(self, who: str, seen: int | None = None) -> Revision | Incident:
        """Take back the last decision that stands. Where the earlier orders no longer fit, an incident plans on."""
        with self.changing() as state:
            current = state.revision
            if seen is not None and seen != current.number:
                raise Outdated(
                    f"the undo was meant for revision {seen}, and the plan is now at revision {current.number}"
                )
            undo = self._undo()
            waiting = next((one for one in state.incidents.values() if one.undoes == current.decision), None)
            if waiting:
                return self._searches.plan_again(waiting, awaited=True)
            if plan := undo.restored():
                text = plan_text(plan)
                return self._take_back(undo, self.store.next_revision(text, "", None), text, who)
            incident = evolve(self._blank(who), undoes=current.decision)
            return self._searches.plan_again(self._with_new(incident, undo.contents, Source(who)), awaited=True)

    # These are called only while `changing`.

    def put_forward(
        self, items: Sequence[Disruption], source: Source, replaces: Sequence[Piece] = (), onto: Incident | None = None
    ) -> Incident:
        """News from somebody who cannot be told of a mistake, so it waits even if it cannot be planned."""
        now = self.now()
        incident = onto or evolve(self._blank(source.who), from_feed=source.from_feed)
        incident = self._with_new(evolve(incident, now=now), [evolve(item, known=now) for item in items], source)
        self.update(incidents=self.draft.incidents | {incident.id: incident})
        self.settle(replaces, "superseded", again=[incident.id])
        return self.draft.incidents[incident.id]

    def settle(self, pieces: Sequence[Piece], life: Life, again: Container[int] = ()) -> None:
        """The pieces wait no more. Incidents that had any of them are planned again, and so are those named."""
        for piece in pieces:
            self._set_life(piece, life)
        self._plan_without(pieces, "dismissed" if life == "dismissed" else "superseded", again)

    def _plan_without(self, pieces: Sequence[Piece], outcome: Outcome, again: Container[int]) -> None:
        """An incident that has nothing of its own left closes with the `outcome`."""
        gone, replanned = {piece.id for piece in pieces}, 0
        for incident in reversed(self.draft.incidents.values()):
            left = evolve(incident, pieces=tuple(piece for piece in incident.pieces if piece.id not in gone))
            if left.pieces == incident.pieces and incident.id not in again:
                continue
            if not left.own:
                self._close(incident, outcome)
                if not incident.own:
                    self.log("desk", f"closed, as the plan or its news has changed: {news.NO_NEWS}")
            elif replanned < REPLANNED:
                replanned += 1
                self._searches.plan_again(left, awaited=not incident.search)
            else:
                self._searches.set_aside(left)

    def log_replacement(self, who: str, piece: Piece, newer: str) -> None:
        self.log(who, f"replaced by newer news: {piece.text} ({newer})")

    def _set_life(self, piece: Piece, life: Life) -> None:
        self.store.set_life(piece, life, self.draft.revision.number if life == "accepted" else None)
        if piece.source.from_feed and life in ("dismissed", "undone") and isinstance(piece.content, Disruption):
            self.store.mark("dismissed", *news.feed_mark(piece.content))

    def _blank(self, who: str) -> Incident:
        revision = self.draft.revision
        return Incident(self.store.next_incident(), revision.number, (), self.now(), revision.plan, who)

    def _with_new(self, incident: Incident, contents: Sequence[Content], source: Source) -> Incident:
        plan = self.draft.revision.plan
        new = (Piece(0, incident.id, one, news.content_text(one, plan), source, incident.now) for one in contents)
        return evolve(incident, pieces=(*incident.pieces, *(self.store.add_piece(one, plan.scenario) for one in new)))

    def _close(self, incident: Incident, outcome: Outcome) -> None:
        self.store.close_incident(incident.id, outcome)
        self.update(incidents={key: other for key, other in self.draft.incidents.items() if key != incident.id})
        self.afterwards(partial(self._searches.stop, incident.id))

    def _roll_on(self, incident: Incident, first: Revision, text: str, who: str) -> Revision:
        periods.require_over(self)
        what = f"rolled on to {news.period_title(first.plan.scenario)}"
        with self.changing():
            self._close(incident, "accepted")
            periods.close_period(self, first)
            self._make_current(first, text, who, what, incident.pieces)
        return first

    def _require_in_time(self, proposal: Proposal, incident: Incident, plan: Plan, spent: Container[str]) -> None:
        """The night goes on while a proposal waits."""
        due, when = proposal.data["first_due"], plan.scenario.when
        ticks = {order: tick for order, tick in self.state.ticks.items() if order not in spent}
        if done := lost_tick(self.state.revision.plan, ticks, plan):
            cause = f"order {done.id}, which has been ticked off since"
        elif due is not None and self.now() > max(due, incident.clock) + GRACE:
            cause = f"an order for {when(due)}, and it is now {when(self.now())}"
        else:
            return
        self.retry(incident.id)
        raise Outdated(f"proposal {proposal.id} changes {cause}; the news is being planned again")

    def _undo(self) -> Undo:
        current = self.state.revision
        if current.undoes_to is None:
            raise Outdated("there is nothing to undo")
        earlier, decision = self.revision(current.undoes_to), self.revision(current.decision)
        return Undo(earlier, decision, current.plan, self.state.ticks, self.now())

    def _take_back(self, undo: Undo, revision: Revision, text: str, who: str, taken: Sequence[Piece] = ()) -> Revision:
        pieces = self.store.pieces_taken_in(undo.decision.number, undo.current.scenario)
        undone = undo.taken_out(pieces, revision.plan)
        for piece in undone:
            self._set_life(piece, "undone")
        kept = [piece for piece in pieces if piece not in undone]
        revision = evolve(revision, summary=undo.earlier.summary, undoes_to=undo.earlier.undoes_to)
        stays = f" (this stays: {_summary(kept)})" if kept else ""
        self._make_current(revision, text, who, f"undid: {undo.decision.summary}{stays}", taken)
        return revision

    def _make_current(self, revision: Revision, text: str, who: str, what: str, taken: Sequence[Piece]) -> None:
        """News that still waits is as true as before, so it is planned again, unless newer news has replaced it."""
        before, now = self.draft.revision.plan, max(self.now(), revision.plan.now or 0)
        self.store.add_revision(revision, text)
        self.update(revision=revision)
        self.log(who, what, revision.number)
        gone = {piece.id: piece for piece in taken}
        for piece in taken:
            self._set_life(piece, "accepted")
        for piece in self.draft.waiting:
            if piece.id not in gone and (newer := news.replacement(piece, taken, before, now)):
                self.log_replacement("desk", piece, newer.text)
                self._set_life(piece, "superseded")
                gone[piece.id] = piece
        self._plan_without(list(gone.values()), "superseded", again=self.draft.incidents)
