"""The registry holds every command's settings, and their union."""

from collections.abc import Mapping
from contextlib import AbstractContextManager
from typing import TYPE_CHECKING, Any, TypeVar

from geo_risk.commands.assess.settings import AssessSettings
from geo_risk.commands.buildings.settings import BuildingsSettings
from geo_risk.commands.compare.settings import CompareSettings
from geo_risk.commands.corridor.settings import CorridorSettings
from geo_risk.commands.corrosion.settings import CorrosionSettings
from geo_risk.commands.demo.settings import DemoSettings
from geo_risk.commands.fetch.settings import FetchSettings
from geo_risk.commands.finance.settings import FinanceSettings
from geo_risk.commands.hazard.settings import SiteHazardSettings
from geo_risk.commands.retrofit.settings import RetrofitSettings
from geo_risk.commands.route.settings import RouteSettings
from geo_risk.commands.scenario.settings import ScenarioSettings
from geo_risk.commands.screen.settings import ScreenSettings
from geo_risk.commands.viaduct.settings import ViaductSettings
from geo_risk.common.runlog import Progress
from geo_risk.study.settings.base import CommandSettings
from geo_risk.study.settings.option import PathLike

if TYPE_CHECKING:
    from geo_risk.study.run.run import Run

S = TypeVar("S", bound=CommandSettings)


class Settings(
    DemoSettings,
    AssessSettings,
    CompareSettings,
    ScenarioSettings,
    RetrofitSettings,
    FinanceSettings,
    ScreenSettings,
    RouteSettings,
    FetchSettings,
    CorridorSettings,
    ViaductSettings,
    CorrosionSettings,
    BuildingsSettings,
    SiteHazardSettings,
):
    """The settings of every command, checked. docs/reference/options.md explains each.

    Examples
    --------
    >>> Settings(samples=50).return_periods
    (100, 475, 2475)
    """


COMMANDS = {kind.command: kind for kind in Settings.__bases__ if issubclass(kind, CommandSettings)}


def start_run(
    kind: type[S],
    study: PathLike | Settings | None,
    progress: Progress | None,
    options: Mapping[str, Any],
    **named: Any,
) -> "AbstractContextManager[Run[S]]":
    """Start a command's run. `named` are the arguments that its function names."""
    # The help needs the settings, and none of the scientific stack.
    from geo_risk.study.run.run import started

    return started(kind, Settings, study, progress, {**options, **named})
