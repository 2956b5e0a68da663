"""The options of every command that takes an input, and what they mean."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from xl_reserve.cli.console import progress_bars
from xl_reserve.cli.help import Option
from xl_reserve.errors import InputError

if TYPE_CHECKING:
    from xl_reserve.context import Context
    from xl_reserve.data.source import Submission

FILE = click.Path(dir_okay=False, readable=False, path_type=Path)
WORKERS = click.option(
    "--workers", type=click.IntRange(min=1), metavar="N", help="Cores to use. Default: all."
)

# Each flag sets the setting of the same name.
_SETTINGS = {
    "valuation_date": (
        "YYYY-MM-DD",
        "A month end. Nothing dated later is seen. Default: the end of the last period in the data.",
    ),
    "period": ("year|half|quarter|month", "Length of an origin period. Default: year."),
    "development_period": ("year|half|quarter|month", "Length of a development period, if shorter."),
    "year_end": ("MM", "Month in which the year ends. Default: 12."),
    "basis": ("paid|incurred", "The amounts to project. Default: paid, unless only incurred is given."),
    "value": ("COLUMN", "The amount column of a long triangle with several."),
    "by": ("COLUMN[,COLUMN]", "One valuation for each segment."),
    "simulations": ("N", "Default: 10000. With 0, the same best estimates come sooner."),
    "seed": ("S", "The default is fixed, so a rerun repeats."),
    "discount_rate": ("R", "Flat annual rate, such as 0.03 or 3%."),
    "previous_report": ("FILE", "Last period's report, to roll forward from."),
}
# Each flag names a file of further data. They are listed under these headings.
_COMPANIONS = {
    "Further data": {
        "incurred": "Incurred triangle, beside a paid INPUT.",
        "exposure": "By origin: Premium, Exposure, Expected loss ratio, On-level factor or Loss adjustment factor.",
        "rate_changes": "Effective date and Rate change, to bring premium to one level.",
        "benchmark_pattern": "Age (months), and a Factor to ultimate for paid, incurred or both.",
        "price_index": "Period and Index: past levels of prices.",
        "reported_counts": "Triangle of reported claims.",
        "payment_counts": "Triangle of numbers of payments.",
        "closed_counts": "Triangle of closed claims.",
        "open_counts": "Triangle of claims open at each age.",
        "new_claims": "Triangle of incurred on newly reported claims, for the unified method.",
        "decreases": "Triangle of decreases on known claims, for the unified method.",
        "payments": "The payments, where INPUT holds one row a claim.",
        "policies": "Policy records, for exposure by covariate.",
    },
    "Selections": {
        "ratio_exclusions": "Link ratios to leave out: Origin, From age, and optionally Reason, Basis, Segment.",
        "factor_choices": "Factors or averages: From age, Factor, and optionally Reason, Basis, Segment.",
        "origin_choices": "What to book: Origin, Method (or a blend or an ultimate), and optionally Reason, Segment.",
    },
    "Gross to net, and disclosures": {
        "net_paid": "Triangle of paid amounts net of reinsurance.",
        "net_incurred": "Triangle of incurred amounts net of reinsurance.",
        "salvage_paid": "Triangle of salvage and subrogation received.",
        "alae_paid": "Triangle of allocated expenses paid.",
        "ratio_choices": "Ratios: Origin, Item (ceded, salvage, alae or stop-loss), Value, and optionally Reason.",
        "booked_ultimate": "Triangle of the ultimates booked at earlier year ends.",
    },
}


def _option(heading: str, name: str, *more: str, **attributes: Any) -> Callable[[Any], Any]:
    return click.option("--" + name.replace("_", "-"), *more, cls=Option, heading=heading, **attributes)


def valuation_options(command: Callable[..., None]) -> Callable[..., None]:
    options = [
        WORKERS,
        click.option("--scheduler", metavar="ADDRESS", help="Run on the Dask cluster at this address."),
        *(_option("Settings", name, metavar=form, help=text) for name, (form, text) in _SETTINGS.items()),
        _option("Settings", "incremental", is_flag=True, help="Triangles hold increments."),
        _option("Settings", "cumulative", is_flag=True, help="Triangles hold cumulative amounts."),
        _option(
            "Settings",
            "set",
            "pairs",
            metavar="NAME=VALUE",
            multiple=True,
            help="Any other, such as tail_factor=1.05; `xl-reserve settings` lists them. "
            "For one basis or segment, write incurred:NAME=VALUE or motor:NAME=VALUE.",
        ),
        *(
            _option(heading, name, type=FILE, help=text)
            for heading, files in _COMPANIONS.items()
            for name, text in files.items()
        ),
    ]
    for option in reversed(options):
        command = option(command)
    return command


@dataclass(frozen=True)
class Job:
    """An input file and the options given with it."""

    path: Path
    options: dict[str, Any]

    @property
    def companions(self) -> dict[str, Path]:
        names = (name for files in _COMPANIONS.values() for name in files)
        return {name: self.options[name] for name in names if self.options[name]}

    @property
    def overrides(self) -> dict[str, Any]:
        values = {}
        for pair in self.options["pairs"]:
            name, equals, value = pair.partition("=")
            if not equals:
                raise InputError(f"--set {pair} has no value. Write it as --set NAME=VALUE.")
            values[name] = value
        kinds = [kind for kind in ("incremental", "cumulative") if self.options[kind]]
        if len(kinds) > 1:
            raise InputError("--incremental and --cumulative contradict each other. Give one of them.")
        if kinds:
            values["amounts"] = kinds[0]
        return values | {name: self.options[name] for name in _SETTINGS if self.options[name] is not None}

    def read(self) -> Submission:
        from xl_reserve import intake

        return intake.read(self.path, self.overrides, self.companions, self.options["workers"])


@contextmanager
def running(
    submission: Submission, workers: int | None = None, scheduler: str | None = None
) -> Iterator[Context]:
    from xl_reserve.valuation.executors import cluster_context, local_context

    with progress_bars() as progress:
        if scheduler:
            executor = cluster_context(scheduler, progress)
        else:
            executor = local_context(progress, workers=workers, segments=len(submission.segments))
        with executor as context:
            yield context
