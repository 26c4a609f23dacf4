"""This section checks the structures that new lines get, on lines that have been built."""

from pathlib import Path
from typing import Any

import pandas as pd

import geo_risk
from geo_risk.vulnerability.library import Library
from validation import modern_lines
from validation import new_line_trials as trials
from validation.document import Section, Verdict, finding, paragraph, table

_WITHOUT_TERRAIN = {"terrain": "none"}
_AS_EXISTING = {"terrain": "none", "build": "existing"}


def section(data: Path) -> Section:
    opening = paragraph(
        "Built lines are treated here as if they were drawn: with no track map, and with the "
        "structures of [a new line](how-to/new-lines.md). Their plans were fitted to the ground, "
        "so a line that is drawn freely is a harder case. No true rail level was at hand, so "
        "nothing here checks `rail_m` itself, or tells a cutting from an embankment.",
    )
    in_view = paragraph(
        "**Which numbers were chosen with these tests in view.** All of `new_lines.profile` in "
        "the library was, over some 70 trials, and so were the width and the height of a terrace "
        "and the Shinkansen's working gradient of 15 per mille. The mountain lines, the Shinkansen "
        "sections and the first thirteen modern lines therefore show a fit, and not a prediction. "
        "Only the last five modern lines took no part in those trials."
    )
    modern_blocks, unseen = _modern_lines(data)
    blocks = [
        "## New lines",
        opening,
        in_view,
        *_mountain_lines(data),
        *modern_blocks,
        *_shinkansen(data),
    ]
    verdict = Verdict(
        "Structures of a new line, from the terrain",
        "Roughly, once you state its urban tunnels",
        f"On five lines that were not in view, AEL is a median {unseen.median():.2f} of that with "
        f"the real structures, and typically misses by a factor of "
        f"{trials.typical_miss(unseen):.2f}.",
    )
    return Section(blocks, [verdict])


def _mountain_lines(data: Path) -> list[str]:
    cases: dict[str, dict[str, Any]] = {
        "Profile, at grade": {"build": "at-grade"},
        "Profile, elevated": {"build": "elevated"},
        "Profile, at grade, 35 per mille": {"build": "at-grade", "max_gradient": 35},
        "Profile, at grade, 250 m grid": {"build": "at-grade", "terrain": data / trials.JAPAN},
        "Landform mix of new lines, at grade": {"build": "at-grade", **_WITHOUT_TERRAIN},
        "Landform mix of existing lines": _AS_EXISTING,
    }
    km = pd.DataFrame(
        {label: trials.mountain_tunnels(data, **options).sum() for label, options in cases.items()}
    )
    found = km.loc["both"] / km.loc["mapped"]
    right = km.loc["both"] / km.loc["found"]
    rows = [(label, f"{found[label]:.0%}", f"{right[label]:.0%}") for label in cases]
    on_fine_grid = list(cases)[:3]
    lead = paragraph(
        f"**Tunnels in the mountains.** Seven stretches have {km.loc['mapped'].iloc[0]:.0f} km of "
        "tunnel on GSI's map. They are compared every 20 m, on heights of 31 m and at each "
        "class's own gradient unless the row says otherwise. A mix counts by its share of tunnel.",
        finding(
            found[on_fine_grid].min() >= 0.8 and right[on_fine_grid].min() >= 0.9,
            "On those heights, the profile finds over 80% of the tunnel, and over 90% of what it "
            "calls tunnel is right.",
        ),
    )
    header = ["Structures from", "Mapped tunnel that is found", "Found tunnel that is right"]
    return [lead, table(header, rows)]


def _modern_lines(data: Path) -> tuple[list[str], pd.Series]:
    """Return the blocks, and the ratios of the unseen lines with their tunnels stated."""
    names = modern_lines.IN_VIEW | modern_lines.UNSEEN
    by_case = {}
    for with_tunnels, label in ((True, "tunnels stated"), (False, "nothing stated")):
        by_case[f"Profile, {label}"] = trials.ael_over_mapped(names, data, with_tunnels)
        by_case[f"New mix, {label}"] = _with_mix_of_other_lines(data, with_tunnels)
    by_case["Existing mix, nothing stated"] = trials.ael_over_mapped(
        names, data, with_tunnels=False, **_AS_EXISTING
    )
    ratios = pd.DataFrame(by_case)
    in_view = ratios.loc[list(modern_lines.EIGHT.values())]
    five_more = ratios.loc[list(modern_lines.FIVE_MORE.values())]
    unseen = ratios.loc[list(modern_lines.UNSEEN.values())]
    rows = [
        *_rows_of(in_view, "Eight in view"),
        *_rows_of(five_more, "Five more in view"),
        *_rows_of(unseen, "Five not in view"),
    ]

    stated = in_view["Profile, tunnels stated"]
    lead = paragraph(
        "**The loss of modern lines.** Each figure is a line's AEL as an elevated new line, over "
        "its AEL with the structures of the map. Both have the urban class and a modern design. "
        "The new mix is derived without the line that it predicts. The typical miss is the root "
        "mean square of the logarithms, as a factor.",
        finding(
            0.85 <= stated.median() <= 1.2 and trials.typical_miss(stated) <= 1.25,
            "With its real tunnels stated, a line comes close.",
        ),
        finding(
            1 < in_view["Profile, nothing stated"].median() <= 1.3,
            "With nothing stated it comes out too high, because no terrain shows that a line was "
            "put under a city.",
        ),
        finding(
            ratios["Existing mix, nothing stated"].median() < 0.8,
            "The mix of existing lines flatters a new one.",
        ),
        finding(
            trials.typical_miss(unseen["New mix, tunnels stated"])
            < trials.typical_miss(unseen["Profile, tunnels stated"]),
            "On the lines that were not in view, the profile misses by more than the new mix "
            "does. So on such low land it shows where the structures would be, but gives no "
            "better total. Its gain is in the mountains.",
        ),
    )
    return [lead, table(["Line", *ratios.columns], rows)], unseen["Profile, tunnels stated"]


def _with_mix_of_other_lines(data: Path, with_tunnels: bool) -> pd.Series:
    km = modern_lines.mapped_km(data)
    document = geo_risk.read_library().model_dump(mode="json", exclude_defaults=True)
    ratios = []
    for name, english in (modern_lines.IN_VIEW | modern_lines.UNSEEN).items():
        of_others = km[km.index.get_level_values("route") != name]
        document["new_lines"]["mixes"] = modern_lines.mixes_of_ways(of_others)
        options = {"library": Library.model_validate(document), **_WITHOUT_TERRAIN}
        ratios.append(trials.ael_over_mapped({name: english}, data, with_tunnels, **options))
    return pd.concat(ratios)


def _rows_of(ratios: pd.DataFrame, group: str) -> list[list[str]]:
    rows = [[str(name), *(f"{ratio:.2f}" for ratio in row)] for name, row in ratios.iterrows()]
    overall = [
        f"**{column.median():.2f}; ×{trials.typical_miss(column):.2f}**"
        for _, column in ratios.items()
    ]
    return [*rows, [f"**{group}: median; typical miss**", *overall]]


def _shinkansen(data: Path) -> list[str]:
    rows = []
    misses = []
    for name, line in trials.SHINKANSEN.items():
        by_profile = trials.shinkansen_tunnel(line, data)
        by_landform = trials.shinkansen_tunnel(line, data, **_WITHOUT_TERRAIN)
        misses.append(by_profile - line.tunnel)
        rows.append([name, *(f"{share:.0%}" for share in (line.tunnel, by_profile, by_landform))])
    lead = paragraph(
        "**The Shinkansen's share of tunnel,** on heights of 250 m. The landform mix was fitted to "
        "the shares of some of the same lines. The published shares are second-hand.",
        finding(
            min(misses) >= -0.15 and max(misses) < 0,
            "The profile is within 15 points on every section, and always a little low.",
        ),
    )
    return [lead, table(["Section", "Published", "Profile", "Landform mix"], rows)]
