"""This module words the list of the earthquakes that can be named."""

from collections.abc import Sequence

from geo_risk.commands.scenario.earthquakes import EarthquakeList, ListedEarthquake
from geo_risk.common.wording import rough
from geo_risk.report.blocks import Block, Section, Table
from geo_risk.report.words import Words


def sections(t: Words, listed: EarthquakeList) -> list[Section]:
    """The longest part comes first, since a terminal leaves the end in view."""
    explained: list[Block] = [
        t("{name}: {text}", name=_label(t, quake), text=quake.about) for quake in listed.named
    ]
    of_plans = t("Earthquakes that plans are made for")
    how_to_run = t("To run one, give its name or its id as `source`.")
    if listed.unit is None:
        faults: list[Block] = [
            f"{fault.source}  {fault.name_in(t.lang)}  Mw {fault.magnitude:.1f}"
            for fault in listed.faults
        ]
        with_routes = t("Add routes to see which earthquakes cost them most.")
        explained.append(t.paragraph(how_to_run, with_routes))
        return [Section(t("Faults of the source model"), faults), Section(of_plans, explained)]

    with_loss = [quake for quake in (*listed.named, *listed.faults) if quake.loss_mean is not None]
    with_loss.sort(key=lambda quake: -(quake.loss_mean or 0))
    table = _table(t, with_loss, listed.unit)
    costliest = Section(t("The earthquakes that cost these routes most"), [table, how_to_run])
    return [Section(of_plans, explained), costliest]


def _label(t: Words, quake: ListedEarthquake) -> str:
    return f"{quake.name_in(t.lang)} [{quake.source}]"


def _table(t: Words, quakes: Sequence[ListedEarthquake], unit: str) -> Table:
    headers = [t("Earthquake"), "ID", "Mw", t("Nearest, km"), t("Interval, years"), t("Mean loss")]
    rows = [
        [
            quake.name_in(t.lang),
            quake.source,
            f"{quake.magnitude:.1f}",
            f"{quake.distance_km:,.0f}",
            rough(quake.interval_years) if quake.interval_years else "–",
            rough(quake.loss_mean or 0),
        ]
        for quake in quakes
    ]
    note = t(
        "Repairs after shaking, in {unit}. Of a trough's many patterns, only the costliest "
        "is shown.",
        unit=t.name(unit),
    )
    return Table("", headers, rows, note)
