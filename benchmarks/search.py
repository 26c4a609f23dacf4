"""The time of the workbench's search, on a made-up network of Japan's size: 600 lines and 10,200 stations."""

import statistics
import time

import geopandas as gpd
import numpy as np
import shapely

from geo_risk.routes.national.network import LINE, OPERATOR, STATION, NationalNetwork
from geo_risk.workbench.search import lines_and_stations


def main() -> None:
    random, letters = np.random.default_rng(0), [*"東西南北山川田中大小新本高野井原島崎松宮"]

    def word(length: int) -> str:
        return "".join(random.choice(letters, length))

    operators = [f"{word(2)}電鉄" for _ in range(180)]
    lines = [(operators[number % 180], f"{word(3)}線") for number in range(600)]
    rows = [(*line, None) for line in lines for _ in range(36)] + [
        (*line, word(3)) for line in lines for _ in range(17)
    ]
    starts = random.uniform([130, 31], [145, 45], (len(rows), 2))
    shapes = shapely.linestrings(np.stack([starts, starts + 0.001], axis=1))
    network = NationalNetwork(
        "", gpd.GeoDataFrame(rows, columns=[OPERATOR, LINE, STATION], geometry=shapes)
    )
    times = []
    for text in ["-", *(word(length) for length in (1, 2, 3, 6) for _ in range(25))]:
        start = time.perf_counter()
        lines_and_stations(text, network)
        times.append(1000 * (time.perf_counter() - start))
    print(
        f"index {times[0]:.0f} ms; search: median {statistics.median(times[1:]):.0f} ms, most {max(times[1:]):.0f} ms"
    )


if __name__ == "__main__":
    main()
