"""Compares a result with a pinned one."""

import json
import re

import pytest

from tests.release.record import HERE

WORDING = {"version", "warnings", "assumptions", "credits", "inputs", "description", "assumed"}
"""The values of these keys may change from one release to the next."""

READ_BY_A_REPLAY = ("route.geojson", "mapped-track.json")
"""The first run saved these beside its study. A replay reads them, and does not write them."""

TOLERANCE = 1e-3
"""Closure figures differ by up to 1.4e-4 between processors with and without AVX."""
SAMPLED_TOLERANCE = 0.03
"""A change in the last digit of the shaking picks other events for the shares of the tail."""
SEARCH_TOLERANCE = 0.01
"""The search that avoids liquefaction finds a line up to 0.3% longer on another processor."""
JOURNEYS_TOLERANCE = 0.01
"""A change in the last digit draws other closures of the sections, which moves journeys by 0.2%."""

_SAMPLED = re.compile("tvar_99_share|_error$|/stretches|min_radius_m")


def read(path):
    return json.loads(path.read_bytes())


def _close_to(figure, place, tolerance):
    if _SAMPLED.search(place):
        return pytest.approx(figure, rel=SAMPLED_TOLERANCE + tolerance, abs=1e-9)
    return pytest.approx(figure, rel=tolerance, abs=1e-9)


def _differences_of_keys(old, new, tolerance, place):
    for key, old_value in old.items():
        if key not in new:
            yield f"{place}/{key} is gone"
            continue
        new_value = new[key]
        if key == "files":
            yield from (f"{name} is not written" for name in old_value if name not in new_value)
            continue
        if key == "ael_saved" and "detour" in old:
            # A corridor's saving is a small difference of two losses, so it has their error.
            if new_value != pytest.approx(old_value, abs=tolerance * old["ael"]):
                yield f"{place}/{key}: {old_value!r} became {new_value!r}"
            continue
        if key == "damage" and isinstance(old_value, list):
            # The twin columns of a frame yield together, so they may come in either order.
            old_value = sorted(old_value, key=str)
            new_value = sorted(new_value, key=str)
        if key not in WORDING:
            yield from differences(old_value, new_value, tolerance, f"{place}/{key}")


def differences(old, new, tolerance=TOLERANCE, place=""):
    """Describe all that is gone or has changed. Keys may be added, and sentences reworded."""
    if isinstance(old, dict) and isinstance(new, dict):
        yield from _differences_of_keys(old, new, tolerance, place)
    elif isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        for index, old_item in enumerate(old):
            yield from differences(old_item, new[index], tolerance, f"{place}/{index}")
    else:
        # The count of sampled ruptures follows from a threshold on their losses.
        is_figure = isinstance(old, float) or place.endswith("/ruptures_sampled")
        expected = _close_to(old, place, tolerance) if is_figure else old
        if new != expected:
            yield f"{place}: {old!r} became {new!r}"


def replace_at(summary, place, value):
    """Set the value at a place such as /routes/0/annual_days, which must exist."""
    *parents, last = place.removeprefix("/").split("/")
    holder = summary
    for key in parents:
        holder = holder[int(key)] if isinstance(holder, list) else holder[key]
    assert last in holder, place
    holder[last] = value


def corrected(release, name, file):
    """Return a pinned file of results, with the figures that have been corrected since."""
    results = read(HERE / release / name / file)
    for correction in read(HERE / "corrections.json"):
        corrected_values = correction["studies"].get(f"{release}/{name}", {})
        for place, value in corrected_values.items():
            replace_at(results, place, value)
    return results


def expected_summary(release, name):
    """Return what a replay should give: the pinned summary, with its corrected results."""
    summary = corrected(release, name, "summary.json")
    if name == "demo":
        summary["command"] = "assess"
    summary["files"] = [file for file in summary["files"] if file not in READ_BY_A_REPLAY]
    return summary
