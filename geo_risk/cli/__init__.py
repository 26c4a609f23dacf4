"""The command line reads arguments, calls one command and shows its messages."""

import gc
import os

from geo_risk.cli.code_pages import spell_out_missing_letters


def main() -> None:
    # The engine runs its own threads. Idle ones of the linear-algebra library only slow the start.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Libraries and tables make many lasting objects, which Python's default would keep searching.
    gc.set_threshold(50_000)
    spell_out_missing_letters()
    from geo_risk.cli.commands import app

    app(prog_name="geo-risk")
