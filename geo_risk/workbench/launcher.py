"""The launcher is a file on the desktop that starts the workbench with a double-click."""

import shlex
import sys
from pathlib import Path

from platformdirs import user_desktop_path, user_documents_path

from geo_risk.files.writing import write_whole

# A desktop entry is unescaped twice, as a text and then as a command, so backslashes are doubled.
_DESKTOP_ESCAPES = str.maketrans({"%": "%%", "\\": r"\\\\", '"': r'\\"', "`": r"\\`", "$": r"\\$"})


def install_launcher(project: Path | None, system: str = sys.platform) -> Path:
    """Write the launcher and return its path.

    It opens a console too, since closing that is how the server is stopped.
    """
    folder = project or user_documents_path() / "geo-risk"
    command = [sys.executable, "-m", "geo_risk", "serve", "-o", str(folder.resolve())]
    if system == "win32":
        name = "geo-risk.cmd"
        script = _batch_file(command)
    elif system == "darwin":
        name = "geo-risk.command"
        script = f"#!/bin/sh\nexec {shlex.join(command)}\n"
    else:
        name = "geo-risk.desktop"
        script = _desktop_entry(command)
    path = user_desktop_path() / name
    write_whole(path, script.encode())
    path.chmod(0o755)
    return path


def _batch_file(command: list[str]) -> str:
    quoted = " ".join(f'"{word}"'.replace("%", "%%") for word in command)
    # Code page 65001 is UTF-8, in which this file is written.
    return f"@echo off\r\nchcp 65001 >nul\r\n{quoted}\r\nif errorlevel 1 pause\r\n"


def _desktop_entry(command: list[str]) -> str:
    quoted = " ".join(f'"{word.translate(_DESKTOP_ESCAPES)}"' for word in command)
    return f"[Desktop Entry]\nType=Application\nName=geo-risk\nTerminal=true\nExec={quoted}\n"
