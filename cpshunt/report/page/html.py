"""One self-contained page: the verdict, the problems, the yard, a chart, the changes and the work orders."""

from pathlib import Path

from jinja2 import Environment, FileSystemLoader, StrictUndefined, Template

from cpshunt.analysis.duties import duties, in_time_order
from cpshunt.analysis.problems import problems
from cpshunt.analysis.stabling import HEADINGS, sheet_cells, sheet_title, stabling
from cpshunt.checker.diff import diff
from cpshunt.checker.records import Report
from cpshunt.domain.plan import Plan
from cpshunt.report import words
from cpshunt.report.diagram.scene import diagram_data
from cpshunt.report.news import news_text
from cpshunt.report.page import components
from cpshunt.report.page.chart import chart_data
from cpshunt.report.terminal import changes, findings
from cpshunt.report.trains import headline


def _template(name: str) -> Template:
    templates = Environment(
        loader=FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    return templates.get_template(name)


def stabling_page(plan: Plan, report: Report) -> str:
    """For the wall: it prints on one page a night."""
    nights = [(sheet_title(plan, sheet), sheet_cells(plan, sheet)) for sheet in stabling(plan, report)]
    verdict = findings.verdict_text(plan, report)
    return _template("stabling.html").render(name=plan.world.name, verdict=verdict, headings=HEADINGS, nights=nights)


def page(plan: Plan, report: Report, reference: Plan | None = None, as_schematic: bool = False) -> str:
    world = plan.world
    changed = diff(reference, plan) if reference else None
    pairs = dict.fromkeys(pair for own in changed.by_unit for pair in own.orders) if changed else {}
    return _template("page.html").render(
        world=world,
        state="conflict" if report.conflicts else "concession" if report.concessions else "clean",
        verdict=f"{headline(plan, report)} {findings.verdict_text(plan, report)}".lstrip(),
        facts=" · ".join(findings.facts(plan, report)),
        news=[news_text(item, world) for item in plan.disruptions],
        problems=problems(plan, report),
        change_summary=changes.change_summary(changed) if changed else "",
        changes=[changes.change_texts(pair, reference.world, world) for pair in pairs if reference],
        new_orders={pair.new for pair in pairs},
        orders=in_time_order(plan),
        person_of={step.action: duty.person for duty in duties(plan) for step in duty.steps},
        people=sorted({action.staff for action in plan.actions if action.staff}),
        has_ids=any(action.id for action in plan.actions),
        words=words,
        components=components,
        data={"diagram": diagram_data(plan, report, as_schematic), "chart": chart_data(plan, report, reference)},
    )
