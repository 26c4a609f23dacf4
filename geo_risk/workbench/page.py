"""The workbench's one page. It holds all its code, so it needs no network."""

from jinja2 import Environment, PackageLoader, StrictUndefined

from geo_risk.commands.registry import Settings
from geo_risk.commands.route.settings import RouteSettings
from geo_risk.report.maps.risk_map import asset
from geo_risk.report.render import leaflet_files
from geo_risk.report.words import Words
from geo_risk.routes.structures.traits import WORDS
from geo_risk.workbench import uploads
from geo_risk.workbench.bench import Bench

_SCRIPTS = (
    "server",
    "geometry",
    "project",
    "estimates",
    "layers",
    "lines",
    "handles",
    "table",
    "profile",
    "dialogs",
    "main",
)


def render(bench: Bench, t: Words, nonce: str) -> str:
    loader = PackageLoader("geo_risk.workbench")
    environment = Environment(loader=loader, autoescape=True, undefined=StrictUndefined)
    options = (*uploads.TEXT_OPTIONS, *uploads.SWITCHES, *uploads.TABLES)
    return environment.get_template("workbench.html").render(
        t=t,
        bench=bench,
        nonce=nonce,
        asset=asset,
        leaflet=leaflet_files(),
        script="\n".join(loader.get_source(environment, f"{name}.js")[0] for name in _SCRIPTS),
        style=loader.get_source(environment, "workbench.css")[0],
        classes=[*WORDS["line_class"], "subway"],
        designs=[*WORDS["design"]],
        uploads=uploads,
        usage={name: RouteSettings.option(name).usage.partition(" ") for name in options},
        defaults={name: Settings.model_fields[name].default for name in ("max_detour", "min_radius_m")},
    )
