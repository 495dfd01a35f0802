"""`cpshunt export`: a plan for another tool, a spreadsheet or a browser."""

import json
from argparse import ArgumentParser, Namespace
from pathlib import Path

from cpshunt.checker.check import check
from cpshunt.checker.records import Report
from cpshunt.cli import common, inputs
from cpshunt.domain.errors import InputError
from cpshunt.domain.plan import Plan
from cpshunt.formats.files import write_atomically
from cpshunt.formats.sheets.orders import VIEWS, export_orders
from cpshunt.report import data
from cpshunt.report.terminal import findings


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("plan", type=Path, metavar="PLAN")
    parser.add_argument("--to", required=True, choices=("robust-rail", "csv", "xlsx", "html"), help="the format")
    common.add_output(parser, "FILE", "the file to write")
    parser.add_argument("--reference", type=Path, metavar="PLAN", help="html: also show the changes from this plan")
    parser.add_argument("--by", choices=VIEWS, help="csv: group the orders this way, in place of by time alone")
    common.add_plan_sources(parser)
    common.add_json(parser)


def _write(args: Namespace, plan: Plan, report: Report) -> list[str]:
    """Returns warnings about what the format cannot hold."""
    if args.to == "robust-rail":
        from cpshunt.formats.robust_rail import write_plan

        document, warnings = write_plan(plan)
        write_atomically(args.output, json.dumps(document, indent=2) + "\n")
        return warnings
    if args.to == "html":
        from cpshunt.report.page.html import page

        reference = inputs.read_plan(args, args.reference) if args.reference else None
        write_atomically(args.output, page(plan, report, reference))
    else:
        export_orders(plan, args.output, args.to, by=args.by or "time")
    return []


def run(args: Namespace) -> int:
    if args.reference and args.to != "html":
        raise InputError("--reference only goes with --to html")
    if args.by and args.to != "csv":
        raise InputError("--by only goes with --to csv; a workbook has a sheet for each grouping")
    common.require_output(args, args.plan, args.reference, args.scenario, args.yard)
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
