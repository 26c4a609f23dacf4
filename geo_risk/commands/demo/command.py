"""`demo` assesses four Tokyo lines on the built-in sketch."""

from typing import Unpack

from geo_risk.commands.assess.command import Assessment, assessed
from geo_risk.commands.demo.settings import DemoSettings
from geo_risk.commands.keywords import AssessOptions
from geo_risk.commands.registry import Settings, start_run
from geo_risk.common.folders import SKETCH, builtin_layer
from geo_risk.common.runlog import Progress
from geo_risk.files.gis.vectors import read_features


def demo(*, progress: Progress | None = None, **options: Unpack[AssessOptions]) -> Assessment:
    """Assess the four Tokyo lines of Omine et al. (2011) on the built-in sketch data.

    Parameters
    ----------
    progress
        Called with a step's name, its parts done and its parts in all.
    **options
        As in `assess`.

    Returns
    -------
    Assessment
        With a row per line in `table`.

    Examples
    --------
    >>> demo(where="name=Line-2", samples=10).table["route"].tolist()
    ['Line-2']
    """
    lines = read_features(builtin_layer("demo-routes.geojson"))
    on_the_sketch = Settings(sources=SKETCH, ground=SKETCH)
    with start_run(DemoSettings, on_the_sketch, progress, options) as run:
        return assessed(lines, run)
