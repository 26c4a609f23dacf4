"""The launcher is a file on the desktop that starts the workbench with a double-click."""

import shlex
import sys
from collections.abc import Sequence
from pathlib import Path

from platformdirs import user_desktop_path, user_documents_path

from geo_risk.files.writing import write_whole

# A desktop entry is unescaped twice, as a text and then as a command, so backslashes are doubled.
_DESKTOP_ESCAPES = str.maketrans({"%": "%%", "\\": r"\\\\", '"': r'\\"', "`": r"\\`", "$": r"\\$"})


def project_folder(chosen: Path | None) -> Path:
    """Return the folder of the project that a launcher opens."""
    return (chosen or user_documents_path() / "geo-risk").expanduser().resolve()


def install_launcher(
    project: Path | None, system: str = sys.platform, flags: Sequence[str] = ()
) -> Path:
    """Write a launcher that gives `serve` these flags, and return its path.

    It opens a console too, since closing that is how the server is stopped.
    """
    # A random.py on the desktop must not take the place of Python's own. -P keeps the working
    # folder off the module path. PYTHONPATH can put it back, so the launcher also leaves it.
    program = [sys.executable, "-P", "-m", "geo_risk"]
    command = [*program, "serve", "-o", str(project_folder(project)), *flags]
    if system == "win32":
        name = "geo-risk.cmd"
        script = _batch_file(command, sys.prefix)
    elif system == "darwin":
        name = "geo-risk.command"
        script = f"#!/bin/sh\ncd {shlex.quote(sys.prefix)}\nexec {shlex.join(command)}\n"
    else:
        name = "geo-risk.desktop"
        script = _desktop_entry(command, sys.prefix)
    path = user_desktop_path() / name
    write_whole(path, script.encode())
    path.chmod(0o755)
    return path


def _batch_file(command: list[str], working_folder: str) -> str:
    def quoted(word: str) -> str:
        return f'"{word}"'.replace("%", "%%")

    lines = [
        "@echo off",
        # Code page 65001 is UTF-8, in which this file is written.
        "chcp 65001 >nul",
        # Unlike cd, pushd also takes a folder on the network.
        f"pushd {quoted(working_folder)}",
        " ".join(quoted(word) for word in command),
        "if errorlevel 1 pause",
    ]
    return "".join(f"{line}\r\n" for line in lines)


def _desktop_entry(command: list[str], working_folder: str) -> str:
    quoted = " ".join(f'"{word.translate(_DESKTOP_ESCAPES)}"' for word in command)
    folder = working_folder.replace("\\", "\\\\")
    return (
        "[Desktop Entry]\nType=Application\nName=geo-risk\nTerminal=true\n"
        f"Path={folder}\nExec={quoted}\n"
    )
