"""The commands that value a portfolio."""

from __future__ import annotations

import json
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from xl_reserve.cli.console import show_remarks, show_table
from xl_reserve.cli.help import Command
from xl_reserve.cli.options import FILE, WORKERS, Job, running, valuation_options
from xl_reserve.errors import CannotFit

if TYPE_CHECKING:
    from xl_reserve.data.source import Submission
    from xl_reserve.tables import Section

_INPUT = click.Path(readable=False, path_type=Path)
_JSON = click.option("--json", "as_json", is_flag=True, help="Print JSON in place of tables.")


def _methods() -> dict[str, str]:
    from xl_reserve.methods.registry import METHODS

    return {name: f"{method.title}. It needs {method.needs}." for name, method in METHODS.items()} | {
        "recommended": "A blend of the methods, weighted by a back-test.",
        "selected": "What is booked: see --origin-choices and the setting selected_method.",
    }


def _topics() -> dict[str, str]:
    from xl_reserve.report.sheets.topics import SECTIONS

    return {topic: f"{description}." for topic, (_, description) in SECTIONS.items()}


@click.command()
@click.option(
    "-o", "--output", type=FILE, default="demo.xlsx", show_default=True, help="The report to write."
)
@WORKERS
def demo(output: Path, workers: int | None) -> None:
    """Write a full report on simulated claims."""
    from xl_reserve import examples

    _report(examples.demo(), output, [], workers)


@click.command(cls=Command)
@click.argument("path", metavar="INPUT", type=_INPUT)
@click.option("-o", "--output", type=FILE, required=True, help="The report workbook (.xlsx) to write.")
@valuation_options
def report(path: Path, output: Path, **options: Any) -> None:
    """Write a report workbook.

    INPUT is a workbook, CSV or Parquet file of triangles, claims or loss runs, or a folder of loss runs.
    The report has each of the main methods that the data supports. Choose others with --set methods=mack,munich.
    """
    job = Job(path, options)
    _report(job.read(), output, [path, *job.companions.values()], options["workers"], options["scheduler"])


def _report(
    submission: Submission,
    output: Path,
    inputs: list[Path],
    workers: int | None = None,
    scheduler: str | None = None,
) -> None:
    from xl_reserve.api import report_on
    from xl_reserve.report.sheets.overview import bearing_warnings

    with running(submission, workers, scheduler) as context:
        book = report_on(submission, output, inputs, context)
    if book.summary is not None:
        show_table(book.summary.tables[0])
        show_remarks("Warning", book.summary.warnings)
    elif (valuation := book.segments[0].valuation) is not None:
        show_table(valuation.sections["comparison"].table("methods"))
        show_remarks("Warning", bearing_warnings(valuation))
    click.echo(f"Wrote {output}")


@click.command(cls=Command, choices=_methods)
@click.argument("method")
@click.argument("path", metavar="INPUT", type=_INPUT)
@_JSON
@valuation_options
def run(method: str, path: Path, as_json: bool, **options: Any) -> None:
    """Run one method and print its reserves.

    INPUT is a workbook, CSV or Parquet file of triangles, claims or loss runs, or a folder of loss runs.
    METHOD may name the amounts that it projects, as in mack:incurred.
    """
    from xl_reserve import intake
    from xl_reserve.valuation import book, segments, views
    from xl_reserve.valuation.model import TITLES
    from xl_reserve.valuation.names import method_named, with_tail_for

    name, job = method_named(method), Job(path, options)
    submission = intake.read(path, with_tail_for(name, job.overrides), job.companions, options["workers"])
    with running(submission, options["workers"], options["scheduler"]) as context:
        try:
            results = book.run_method(submission, name, context)
        except CannotFit as reason:
            raise CannotFit(f"{TITLES[name]} gives no result. {reason}") from None
    first, correlation = results[0], submission.settings.segment_correlation
    if submission.settings.by or isinstance(first, str):
        if as_json:
            _print_json(
                segments.segments_json([each.key for each in submission.segments], results, correlation)
            )
        else:
            names = (segment.name for segment in submission.segments)
            _show_section(segments.segment_summary(list(zip(names, results, strict=True)), correlation))
    elif as_json:
        _print_json(views.as_json(first))
    else:
        date = first.triangle.valuation_date
        click.secho(f"{TITLES[name]}{f' at {date}' if date else ''}\n", bold=True)
        show_remarks("Warning", first.warnings)
        for table in (views.by_origin(first), views.quantiles(first)):
            if len(table):
                show_table(table)
        show_remarks("Note", first.notes)


@click.command(cls=Command, choices=_topics)
@click.argument("topic")
@click.argument("path", metavar="INPUT", type=_INPUT)
@_JSON
@valuation_options
def show(topic: str, path: Path, as_json: bool, **options: Any) -> None:
    """Print one topic of the report.

    INPUT is as for `run`. With --by, the topics that add up give the total too.
    """
    from xl_reserve.valuation import book, views
    from xl_reserve.valuation.totals import TOTALLED, topic_json

    submission, topic = Job(path, options).read(), topic.replace("-", "_")
    with running(submission, options["workers"], options["scheduler"]) as context:
        try:
            if submission.settings.by and topic in TOTALLED:
                whole = book.value_topic(submission, topic, context)
                section, content = whole.totals[topic], topic_json(whole, topic)
            else:
                section = book.study_of(submission, context).section(topic)
                content = views.section_json(section)
        except CannotFit as reason:
            raise CannotFit(f"There is no {topic} to show. {reason}") from None
    if as_json:
        _print_json(content)
    else:
        _show_section(section)


@click.command(cls=Command)
@click.argument("path", metavar="INPUT", type=_INPUT)
@_JSON
@valuation_options
def inspect(path: Path, as_json: bool, **options: Any) -> None:
    """List the tables in a file, and what each is taken for.

    Choose others with --set "tables=paid=2, incurred=Motor!B18:L28".
    """
    from xl_reserve.intake.inspection import inspection
    from xl_reserve.valuation import views

    section = inspection(Job(path, options).read)
    if as_json:
        _print_json(views.section_json(section))
    else:
        _show_section(section)


@click.command()
def settings() -> None:
    """List every setting, for --set NAME=VALUE."""
    from xl_reserve.settings import CATALOGUE, as_text

    groups: dict[str, list[tuple[str, str]]] = {}
    for each in CATALOGUE.values():
        choices = f" [{'|'.join(each.choices)}]" if each.choices else ""
        groups.setdefault(each.group, []).append(
            (f"{each.name}={as_text(each.default)}", each.help + choices)
        )
    formatter = click.HelpFormatter(max_width=110)
    for group, rows in groups.items():
        with formatter.section(group):
            formatter.write_dl(rows)
    click.echo(formatter.getvalue())


def _show_section(section: Section) -> None:
    show_remarks("Warning", section.warnings)
    for table in section.in_reading_order().tables:
        show_table(table)
    show_remarks("Note", section.notes)


def _print_json(content: dict[str, Any]) -> None:
    click.echo(json.dumps(content, allow_nan=False))


COMMANDS = [demo, report, run, show, inspect, settings]
