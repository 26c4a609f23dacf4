"""This script times the workbench's search on a made-up network of Japan's size.

The network has 600 lines and 10,200 stations.
"""

import statistics
import time

import geopandas as gpd
import numpy as np
import shapely

from geo_risk.routes.national.network import LINE, OPERATOR, STATION, NationalNetwork
from geo_risk.workbench.search import lines_and_stations

LETTERS = list("東西南北山川田中大小新本高野井原島崎松宮")
OPERATORS = 180
LINES = 600
PIECES_PER_LINE = 36
STATIONS_PER_LINE = 17
QUERY_LENGTHS = (1, 2, 3, 6)
QUERIES_PER_LENGTH = 25


def random_word(random: np.random.Generator, length: int) -> str:
    return "".join(random.choice(LETTERS, length))


def made_up_network(random: np.random.Generator) -> NationalNetwork:
    operators = [f"{random_word(random, 2)}電鉄" for _ in range(OPERATORS)]
    lines = [
        (operators[number % OPERATORS], f"{random_word(random, 3)}線") for number in range(LINES)
    ]
    track = [(*line, None) for line in lines for _ in range(PIECES_PER_LINE)]
    stations = [(*line, random_word(random, 3)) for line in lines for _ in range(STATIONS_PER_LINE)]
    rows = [*track, *stations]
    starts = random.uniform([130, 31], [145, 45], (len(rows), 2))
    shapes = shapely.linestrings(np.stack([starts, starts + 0.001], axis=1))
    features = gpd.GeoDataFrame(rows, columns=[OPERATOR, LINE, STATION], geometry=shapes)
    return NationalNetwork("", features)


def search_ms(query: str, network: NationalNetwork) -> float:
    start = time.perf_counter()
    lines_and_stations(query, network)
    return 1000 * (time.perf_counter() - start)


def main() -> None:
    random = np.random.default_rng(0)
    network = made_up_network(random)
    queries = [
        random_word(random, length) for length in QUERY_LENGTHS for _ in range(QUERIES_PER_LENGTH)
    ]
    # The first search builds the index.
    index_ms = search_ms("-", network)
    times_ms = [search_ms(query, network) for query in queries]
    median_ms = statistics.median(times_ms)
    print(
        f"index {index_ms:.0f} ms; search: median {median_ms:.0f} ms, most {max(times_ms):.0f} ms"
    )


if __name__ == "__main__":
    main()
