"""The settings and inputs that were given and that nothing read."""

from __future__ import annotations

from xl_reserve.data.source import TRIANGLE_TITLES, Source
from xl_reserve.intake.reader import listed
from xl_reserve.settings import CATALOGUE, Settings
from xl_reserve.settings.scope import Scoped
from xl_reserve.usage import Reads
from xl_reserve.valuation.names import parts_of

# These take effect outside the study of one segment: before it, or when its report is written.
_OF_THE_BOOK = ("by", "previous_report", "store_fits")
OF_THE_REPORT = ("units", "report")
# These are checked at the start of any study, and bear only on a blend or a selection.
_OF_A_CHOICE = {
    "methods": ("selected",),
    "selected_method": ("selected",),
    "blend_methods": ("selected", "recommended"),
}


def read_for(method: str, reads: Reads) -> Reads:
    name = parts_of(method)[0]
    only_checked = {setting for setting, methods in _OF_A_CHOICE.items() if name not in methods}
    return {read for read in reads if read[0] not in only_checked}


def unused_remarks(
    source: Source, settings: Settings, reads: Reads, what: str, used: tuple[str, ...] = ()
) -> list[str]:
    """`what` is the result or the report. `used` names the settings that it is known to use besides."""
    remarks = []
    used += (*_OF_THE_BOOK, *(("segment_correlation",) if settings.by else ()))
    used += () if settings.simulations else ("simulations",)  # none were asked for, and none were run
    if names := [name for name in _unread_settings(settings, reads) if name not in used]:
        remarks.append(
            f"{'These settings' if names[1:] else 'This setting'} had no effect on {what}: {listed(names, 30)}."
        )
    if names := [title for read, title in _inputs(source).items() if read not in reads]:
        remarks.append(
            f"{'These inputs' if names[1:] else 'This input'} had no effect on {what}: {listed(names, 30)}."
        )
    return remarks


def _unread_settings(settings: Settings, reads: Reads) -> list[str]:
    return [
        name
        for name, value in settings.changed(settings.given).items()
        if value != CATALOGUE[own := Scoped.read(name).name].default and (own, value) not in reads
    ]


def _inputs(source: Source) -> dict[tuple[str, str | None], str]:
    """The title of each input that was given, by how its reading is recorded."""
    adjustments, judgements = vars(source.adjustments), vars(source.judgements)
    given = {
        "exposure": ("Exposure", source.exposure),
        "premium": ("Premium", source.premium),
        "prior_loss_ratio": ("Expected loss ratios", source.prior_loss_ratio),
        "policies": ("Policies", source.policies is not None),
        "price_index": ("Price index", source.price_index),
        "benchmarks": ("Benchmark pattern", source.benchmarks),
        "rate_changes": ("Rate changes", adjustments["rate_changes"]),
        "on_level": ("On-level factors", adjustments["on_level"]),
        "loss_adjustment": ("Loss adjustments", adjustments["loss_adjustment"]),
        "exclusions": ("Ratio exclusions", judgements["exclusions"]),
        "factors": ("Factor choices", judgements["factors"]),
        "origins": ("Origin choices", judgements["origins"]),
        "ratios": ("Ratio choices", judgements["ratios"]),
    }
    triangles: dict[tuple[str, str | None], str] = {
        ("triangles", name): f"{TRIANGLE_TITLES[name]} triangle" for name in source.triangles
    }
    return {**triangles, **{(name, None): title for name, (title, held) in given.items() if held}}
