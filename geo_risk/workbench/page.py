"""This is the workbench's one page. All its code comes from this server, so it needs no network."""

from importlib.resources import files

from jinja2 import Environment, PackageLoader, StrictUndefined

from geo_risk.commands.registry import Settings
from geo_risk.commands.route.settings import RouteSettings
from geo_risk.common.folders import FETCHED
from geo_risk.report.maps.risk_map import asset
from geo_risk.report.render import leaflet_files
from geo_risk.report.words import Words
from geo_risk.routes.profile.ways import BUILDS
from geo_risk.routes.structures.traits import TraitNames
from geo_risk.routes.structures.vocabulary import vocabulary
from geo_risk.workbench import uploads
from geo_risk.workbench.bench import Bench
from geo_risk.workbench.moving_on import takes_all_as_existing
from geo_risk.workbench.wording import FIELDS, for_page

_STATIC = files("geo_risk.workbench") / "static"
_SCRIPTS = [file for file in _STATIC.iterdir() if file.name.endswith(".js")]
MODULES = {
    **{f"workbench/static/{script.name}": script for script in _SCRIPTS},
    "report/templates/map.js": files("geo_risk.report") / "templates" / "map.js",
}
"""These are the page's scripts by their paths in the package, by which they import each other."""


def render(bench: Bench, t: Words, nonce: str, token: str) -> str:
    """Return the page's HTML. Its inline script carries the nonce, and its addresses the token."""
    environment = Environment(
        loader=PackageLoader("geo_risk.workbench"), autoescape=True, undefined=StrictUndefined
    )
    data = bench.data
    designs = data.trait_names.words("design")
    electrifications = data.trait_names.words("electrified")
    railway_kinds = data.trait_names.words("railway_kind")
    traits = (*data.trait_names.classes, *designs, *electrifications, *railway_kinds)
    named = (*traits, *data.structures, *BUILDS)
    settings = bench.settings
    builds = {
        "areAllExisting": takes_all_as_existing(settings),
        "names": list(settings.build) if isinstance(settings.build, dict) else [],
    }
    return environment.get_template("workbench.html").render(
        t=t,
        nonce=nonce,
        token=token,
        asset=asset,
        leaflet=leaflet_files(),
        style=(_STATIC / "workbench.css").read_text("utf-8"),
        data=data,
        classes=_class_choices(data.trait_names),
        designs=designs,
        electrifications=electrifications,
        railway_kinds=railway_kinds,
        labels={name: t.name(name) for name in named},
        occurrence="curves" if settings.hazard_curves == FETCHED else settings.occurrence,
        offers_curves=settings.hazard_curves in (None, FETCHED),
        start_year=settings.start_year,
        builds=builds,
        build_choices=BUILDS,
        max_gradient=_in_field(settings.max_gradient),
        unit_costs={name: _in_field(cost) for name, cost in data.unit_costs.items()},
        default_max_detour=Settings.model_fields["max_detour"].default,
        default_min_radius_m=Settings.model_fields["min_radius_m"].default,
        uploads=uploads,
        field_labels=FIELDS,
        placeholders={name: _placeholder(name) for name in uploads.TEXT_OPTIONS},
        notes=[for_page(note, t) for note in bench.notes],
    )


def _in_field(number: float | None) -> str:
    return "" if number is None else f"{number:.12g}"


def _class_choices(names: TraitNames) -> list[str]:
    """Return the library's classes, and the word for a subway if that is part of a wider class."""
    if not names.subway_class:
        return names.classes
    return [*names.classes, vocabulary().other_class_words.subway[0]]


def _placeholder(option: str) -> str:
    """Return what follows an option's flag in its usage, such as FIELD=VALUE."""
    _flag, _, argument = RouteSettings.option(option).usage.partition(" ")
    return argument
