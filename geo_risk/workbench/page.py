"""The workbench's one page. All its code comes from this server, so it needs no network."""

from importlib.resources import files

from jinja2 import Environment, PackageLoader, StrictUndefined

from geo_risk.commands.registry import Settings
from geo_risk.commands.route.settings import RouteSettings
from geo_risk.report.maps.risk_map import asset
from geo_risk.report.render import leaflet_files
from geo_risk.report.words import Words
from geo_risk.routes.structures.traits import WORDS
from geo_risk.workbench import uploads
from geo_risk.workbench.bench import Bench
from geo_risk.workbench.wording import FIELDS, for_page

_STATIC = files("geo_risk.workbench") / "static"
MODULES = {
    f"workbench/static/{one.name}": one for one in _STATIC.iterdir() if one.name.endswith(".js")
} | {"report/templates/map.js": files("geo_risk.report") / "templates" / "map.js"}
"""By their paths in the package, which is how they import each other."""


def render(bench: Bench, t: Words, nonce: str, token: str) -> str:
    environment = Environment(
        loader=PackageLoader("geo_risk.workbench"), autoescape=True, undefined=StrictUndefined
    )
    options = (*uploads.TEXT_OPTIONS, *uploads.SWITCHES, *uploads.TABLES)
    return environment.get_template("workbench.html").render(
        t=t,
        bench=bench,
        nonce=nonce,
        asset=asset,
        leaflet=leaflet_files(),
        token=token,
        style=(_STATIC / "workbench.css").read_text("utf-8"),
        classes=[*WORDS["line_class"], "subway"],
        designs=[*WORDS["design"]],
        uploads=uploads,
        fields=FIELDS,
        notes=[for_page(note, t) for note in bench.notes],
        names={name: t.name(name) for name in (*WORDS["line_class"], *WORDS["design"])},
        usage={name: RouteSettings.option(name).usage.partition(" ") for name in options},
        defaults={
            name: Settings.model_fields[name].default for name in ("max_detour", "min_radius_m")
        },
    )
