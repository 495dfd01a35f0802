"""Has incidents planned, and keeps what the solver finds for them."""

from collections.abc import Callable
from functools import partial

from attrs import evolve

from cpshunt.desk import news
from cpshunt.desk.records import Incident, Proposal, Stage, Unavailable
from cpshunt.desk.solving.messages import Ended, Job, Offer
from cpshunt.desk.solving.opening import opening_of
from cpshunt.desk.solving.solver import Solver
from cpshunt.desk.state import Ledger
from cpshunt.desk.ticks import ticked, with_ticks
from cpshunt.domain.errors import InputError
from cpshunt.history.informed import informed
from cpshunt.report.data import problem_data
from cpshunt.search.result import Options

PATIENCE = 0.8  # seconds for which a reporter waits for a proposal that concedes less than the first
SEARCHING = ("searching", "explaining", "comparing")


def _is_an_answer(proposal: Proposal) -> bool:
    """It concedes nothing new, and the search is not just about to give its last word."""
    return not proposal.data.get("provisional") and not any(reason["new"] for reason in proposal.data["reasons"])


class Searches:
    """What changes an incident is called only while the ledger is `changing`."""

    def __init__(self, ledger: Ledger, solver: Solver, options: Options) -> None:
        self.ledger, self.solver, self.options = ledger, solver, options
        self._attempts: dict[int, object] = {}

    def close(self) -> None:
        with self.ledger.changed:
            for number in list(self._attempts):
                self.stop(number)
            self.ledger.changed.notify_all()

    def stop(self, number: int) -> None:
        self._attempts.pop(number, None)
        self.solver.cancel(number)

    def wait_for_answer(self, number: int) -> None:
        def answered(enough: Callable[[Proposal], bool]) -> bool:
            incident = self.ledger.state.incidents.get(number)
            if incident is None or incident.stage != "searching" or number not in self._attempts:
                return True
            return incident.best is not None and enough(incident.best)

        with self.ledger.changed:
            self.ledger.changed.wait_for(partial(answered, _is_an_answer), PATIENCE)
            self.ledger.changed.wait_for(partial(answered, lambda best: True))

    def start(self, incident: Incident, *, awaited: bool) -> Incident:
        """Raises InputError if its news cannot be true."""
        ledger, request, attempt = self.ledger, incident.request, object()
        revision = ledger.draft.revision
        plan = with_ticks(revision.plan, ledger.draft.ticks, request.now)
        told = informed(plan, request.now, request.news)
        broken = news.broken_by(told, len(request.news), revision)
        opening = opening_of(request.next_period, plan) if request.next_period else None
        fresh = evolve(incident, told=told, broken=broken, stage="searching", error="", best=None, alternatives=())

        def submit() -> None:
            self._attempts[incident.id] = attempt
            job = Job(plan, request, self.options, told, opening=opening)
            self.solver.submit(incident.id, job, partial(self._hear, incident.id, attempt), awaited=awaited)

        ledger.afterwards(submit)
        return ledger.put(evolve(fresh, clock=ledger.now(ledger.draft), search=incident.search + 1), with_plan=True)

    def plan_again(self, incident: Incident, *, awaited: bool) -> Incident:
        """From the current plan and the present moment. News that cannot be planned waits on, with the reason."""
        draft = self.ledger.draft
        # A phone may tick off an order a little before its time.
        begun = (action.start for action in ticked(draft.revision.plan, draft.ticks))
        now = max(incident.now, self.ledger.now(draft), *begun)
        try:
            return self.start(evolve(incident, revision=draft.revision.number, now=now), awaited=awaited)
        except Unavailable:
            raise
        except InputError as error:
            return self.set_aside(incident, str(error))

    def set_aside(self, incident: Incident, error: str = "") -> Incident:
        self.ledger.afterwards(partial(self.stop, incident.id))
        stage: Stage = "refused" if error else "outdated"
        void = evolve(incident, search=incident.search + 1, broken=(), best=None, alternatives=())
        return self.ledger.put(evolve(void, stage=stage, error=error), with_plan=not incident.search)

    def resume(self, incident: Incident) -> None:
        """After a restart its proposals stand. Only one that has none is searched for again."""
        if incident.stage in SEARCHING and incident.best is None:
            self.plan_again(incident, awaited=False)
        elif incident.best:
            broken = news.broken_by(incident.told, len(incident.request.news), self.ledger.draft.revision)
            self.ledger.put(evolve(incident, stage="settled", broken=broken))
        else:
            self.ledger.put(incident)

    def _hear(self, number: int, attempt: object, message: Offer | Ended) -> None:
        ledger = self.ledger
        with ledger.changed:
            if self._attempts.get(number) is not attempt:
                return
            incident = ledger.state.incidents[number]
            try:
                with ledger.changing():
                    ledger.put(self._after(incident, message))
            except InputError as error:  # the store cannot take it, and whoever waits must be told
                self.stop(number)
                failed = evolve(incident, stage="failed", error=str(error))
                ledger.show(incidents=ledger.state.incidents | {number: failed})

    def _after(self, incident: Incident, message: Offer | Ended) -> Incident:
        if isinstance(message, Offer):
            store, broken = self.ledger.store, {"broken": problem_data(incident.broken, incident.told.world)}
            described = (message.best, *message.alternatives)
            best, *others = (store.put_proposal(incident, text, data | broken) for text, data in described)
            return evolve(incident, stage=message.stage, best=best, alternatives=tuple(others))
        if message.mistakes:
            return evolve(incident, stage="refused", error=str(InputError(*message.mistakes)))
        if message.fault:
            return evolve(incident, stage="failed", error=f"the solver has failed: {message.fault}")
        return evolve(incident, stage="settled")
