"""`serve` has the settings of `compare`, and those of the server."""

from typing import Annotated

from pydantic import Field

from geo_risk.commands.compare.settings import CompareSettings
from geo_risk.study.settings.option import Option


class BenchSettings(CompareSettings):
    """An old project's options are read as these, so that its table and its comparison agree."""

    command = "serve"


class ServeSettings(BenchSettings):
    heading = "Server"

    port: Annotated[
        int, Option("--port N", "The port on 127.0.0.1; 0 picks a free one.", saved=False)
    ] = Field(default=0, ge=0, le=65535)
    no_browser: Annotated[
        bool, Option("--no-browser", "Print the address, and open no browser.", saved=False)
    ] = False
    install_launcher: Annotated[
        bool,
        Option(
            "--install-launcher",
            "Put a launcher on the desktop, and do not start the server.",
            saved=False,
        ),
    ] = False
