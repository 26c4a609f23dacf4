"""This module holds the example pier with few trials, and a made-up record in two formats."""

import numpy as np

from geo_risk.commands.corrosion import command as pier_corrosion

QUICK = (
    pier_corrosion.EXAMPLE.read_text(encoding="utf-8")
    .replace("trials = 5000", "trials = 100")
    .replace("motions = 200", "motions = 20")
    .replace("years = 100", "samples = 10000\nyears = 100")
)

_SECOND_SITE = QUICK.index("[[sites]]", QUICK.index("[[sites]]") + 1)
_WITH_ONE_SITE = QUICK[:_SECOND_SITE] + QUICK[QUICK.index("[chloride]") :]
QUICKEST = (
    _WITH_ONE_SITE.replace("samples = 10000", "samples = 1000")
    .replace("motions = 20", "motions = 5")
    .replace("years = 100", "years = 50")
)

_COUNTS = np.round(1000 * np.sin(np.arange(400) / 7) * np.hanning(400)).astype(int) + 55
_KNET_HEADER = """\
Origin Time       2000/01/01 00:00:00
Sampling Freq(Hz) 100Hz
Duration Time(s)  4
Dir.              N-S
Scale Factor      2000(gal)/8388608
Memo.
"""
_KNET_LINES = ["".join(f"{count:9d}" for count in row) + "\n" for row in _COUNTS.reshape(-1, 8)]
KNET = _KNET_HEADER + "".join(_KNET_LINES)

_TABLE_LINES = [f"{step / 100},{count / 4}\n" for step, count in enumerate(_COUNTS)]
TABLE = "time,acceleration\n" + "".join(_TABLE_LINES)
