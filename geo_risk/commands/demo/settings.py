"""These are the settings of `demo`."""

from typing import ClassVar

from geo_risk.commands.assess.settings import AssessSettings
from geo_risk.common.messages import msg


class DemoSettings(AssessSettings):
    command = "demo"
    unused: ClassVar = {"routes": msg("demo has its own lines")}
