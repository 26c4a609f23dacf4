"""The example pier with few trials, and a made-up record in two formats."""

import numpy as np

from geo_risk.commands.corrosion import command as pier_corrosion

QUICK = (
    pier_corrosion.EXAMPLE.read_text(encoding="utf-8")
    .replace("trials = 5000", "trials = 100")
    .replace("motions = 200", "motions = 20")
    .replace("years = 100", "samples = 10000\nyears = 100")
)
COUNTS = np.round(1000 * np.sin(np.arange(400) / 7) * np.hanning(400)).astype(int) + 55
KNET = (
    "Origin Time       2000/01/01 00:00:00\nSampling Freq(Hz) 100Hz\nDuration Time(s)  4\nDir.              N-S\n"
    "Scale Factor      2000(gal)/8388608\nMemo.\n"
) + "".join("".join(f"{count:9d}" for count in row) + "\n" for row in COUNTS.reshape(-1, 8))
TABLE = "time,acceleration\n" + "".join(
    f"{i / 100},{count / 4}\n" for i, count in enumerate(COUNTS)
)
QUICKEST = (
    QUICK[: QUICK.index("[[sites]]", QUICK.index("[[sites]]") + 1)]
    + QUICK[QUICK.index("[chloride]") :]
)
QUICKEST = (
    QUICKEST.replace("samples = 10000", "samples = 1000")
    .replace("motions = 20", "motions = 5")
    .replace("years = 100", "years = 50")
)
