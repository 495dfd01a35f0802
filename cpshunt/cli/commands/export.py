"""`cpshunt export`: a plan for another tool, a spreadsheet or a browser, or a picture of a yard."""

import json
from argparse import ArgumentParser, Namespace
from pathlib import Path

from cpshunt.checker.check import check
from cpshunt.checker.records import Report
from cpshunt.cli import common, inputs
from cpshunt.domain.errors import InputError
from cpshunt.domain.plan import Plan
from cpshunt.formats.files import write_atomically
from cpshunt.formats.load import load_scenario, load_yard
from cpshunt.formats.sheets.orders import VIEWS, export_orders
from cpshunt.formats.sheets.stabling_out import stabling_bytes
from cpshunt.report import data, words
from cpshunt.report.terminal import findings


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("plan", type=Path, metavar="PLAN", help="for svg, also a scenario or a yard")
    parser.add_argument("--to", required=True, choices=("robust-rail", "csv", "xlsx", "html", "svg"), help="the format")
    common.add_output(parser, "FILE", "the file to write")
    parser.add_argument("--reference", type=Path, metavar="PLAN", help="html: also show the changes from this plan")
    parser.add_argument("--schematic", action="store_true", help="svg, html: draw the yard without its geometry")
    parser.add_argument("--by", choices=VIEWS, help="csv: group the orders this way, in place of by time alone")
    parser.add_argument("--stabling", action="store_true", help="csv, xlsx, html: the stabling sheet, a page a night")
    common.add_plan_sources(parser)
    common.add_json(parser)


def _write(args: Namespace, plan: Plan, report: Report) -> list[str]:
    """Returns warnings about what the format cannot hold."""
    if args.to == "robust-rail":
        from cpshunt.formats.robust_rail import write_plan

        document, warnings = write_plan(plan)
        write_atomically(args.output, json.dumps(document, indent=2) + "\n")
        return warnings
    if args.stabling and args.to == "html":
        from cpshunt.report.page.html import stabling_page

        write_atomically(args.output, stabling_page(plan, report))
    elif args.stabling:
        write_atomically(args.output, stabling_bytes(plan, report, args.to))
    elif args.to == "html":
        from cpshunt.report.page.html import page

        reference = inputs.read_plan(args, args.reference) if args.reference else None
        write_atomically(args.output, page(plan, report, reference, args.schematic))
    else:
        export_orders(plan, args.output, args.to, by=args.by or "time")
    return []


def _draw(args: Namespace) -> int:
    """The picture is of the yard alone, so no plan is judged."""
    from cpshunt.report.diagram.drawing import lacking_geometry
    from cpshunt.report.diagram.svg import svg

    if args.scenario:
        yard = inputs.read_plan(args, args.plan).world.yard
    else:
        yard = load_scenario(args.plan, yard=args.yard).yard if args.yard else load_yard(args.plan)
    write_atomically(args.output, svg(yard, yard.name or args.plan.stem, args.schematic))
    reason = lacking_geometry(yard)
    if reason and not args.schematic:
        common.warn(f"the yard is {reason}")
    if args.json:
        common.print_json({"output": str(args.output), "tracks": len(yard.tracks), "junctions": len(yard.junctions)})
    else:
        parts = f"{words.count(len(yard.tracks), 'track')} and {words.count(len(yard.junctions), 'junction')}"
        common.show(f"Drew {parts}. Saved as {args.output}.")
    return 0


def run(args: Namespace) -> int:
    if args.reference and args.to != "html":
        raise InputError("--reference only goes with --to html")
    if args.schematic and args.to not in ("svg", "html"):
        raise InputError("--schematic only goes with --to svg or --to html")
    if args.by and args.to != "csv":
        raise InputError("--by only goes with --to csv; a workbook has a sheet for each grouping")
    if args.stabling and (args.to not in ("csv", "xlsx", "html") or args.by or args.reference or args.schematic):
        raise InputError("--stabling only goes with --to csv, xlsx or html, and with no other choice of view")
    common.require_output(args, args.plan, args.reference, args.scenario, args.yard)
    if args.to == "svg":
        return _draw(args)
    plan = inputs.read_plan(args, args.plan)
    report = check(plan)
    warnings = _write(args, plan, report)
    for warning in warnings:
        common.warn(warning)
    if args.json:
        extra = {"output": str(args.output), "warnings": warnings}
        common.print_json(data.report_data(report, common.elapsed(args)) | extra)
    else:
        common.show(findings.verdict(plan, report), f"  Saved as {args.output}.")
    return common.status(report.clean)
