"""A file on the desktop that starts the workbench with a double-click."""

import shlex
import sys
from pathlib import Path

from platformdirs import user_desktop_path, user_documents_path

from geo_risk.files.writing import write_whole


def install_launcher(project: Path | None, system: str = sys.platform) -> Path:
    """It opens a console too, since closing that is how the server is stopped."""
    command = [
        sys.executable,
        "-m",
        "geo_risk",
        "serve",
        "-o",
        str((project or user_documents_path() / "geo-risk").resolve()),
    ]
    if system == "win32":
        words = " ".join(f'"{word}"'.replace("%", "%%") for word in command)
        name, text = (
            "geo-risk.cmd",
            f"@echo off\r\nchcp 65001 >nul\r\n{words}\r\nif errorlevel 1 pause\r\n",
        )
    elif system == "darwin":
        name, text = "geo-risk.command", f"#!/bin/sh\nexec {shlex.join(command)}\n"
    else:
        escapes = str.maketrans(
            {"%": "%%", "\\": "\\" * 4} | {sign: f"\\\\{sign}" for sign in '"`$'}
        )
        words = " ".join(f'"{word.translate(escapes)}"' for word in command)
        name, text = (
            "geo-risk.desktop",
            f"[Desktop Entry]\nType=Application\nName=geo-risk\nTerminal=true\nExec={words}\n",
        )
    write_whole(path := user_desktop_path() / name, text.encode())
    path.chmod(0o755)
    return path
