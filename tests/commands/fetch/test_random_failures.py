"""Whatever has gone wrong, one more fetch from a healthy server ends as a clean run does."""

import contextlib
import random
import subprocess
import sys

import pytest

import geo_risk
from geo_risk.common.folders import cache_folder
from geo_risk.files import download
from tests.commands.fetch.made_up_servers import cache_contents, serve_everything
from tests.loopback import serving

WANTED = {"line": "東横線", "curves": True}
FAILURES = (404, 403, 503, "cut", b"", "silent", "stalled", b"<html>Blocked</html>")
QUICK_SEEDS = range(4)
SLOW_SEEDS = [pytest.param(seed, marks=pytest.mark.slow) for seed in range(4, 24)]
MOST_STEPS = 16
"""A clean run makes about this many requests, and as many moves of files."""
DOOMED_FETCH = """
import os, pathlib, sys
import geo_risk
from geo_risk.files import download

download.BETWEEN_REQUESTS_S = 0
moves_left = int(sys.argv[1])
move = pathlib.Path.replace

def move_or_die(source, target):
    global moves_left
    moves_left -= 1
    if moves_left == 0:
        os._exit(9)
    return move(source, target)

pathlib.Path.replace = move_or_die
geo_risk.fetch(line="\\u6771\\u6a2a\\u7dda", curves=True)
"""


def outcome():
    by_model = geo_risk.screen(line="東横線").table["ael"][0]
    by_curves = geo_risk.screen(line="東横線", hazard_curves="fetched").table["ael"][0]
    return cache_contents(), by_model, by_curves


@pytest.fixture(scope="module")
def clean(tmp_path_factory):
    with (
        pytest.MonkeyPatch.context() as monkeypatch,
        serving(tmp_path_factory.mktemp("clean"), monkeypatch) as server,
    ):
        serve_everything(server, monkeypatch)
        assert geo_risk.fetch(**WANTED).warnings == []
        return outcome()


@contextlib.contextmanager
def interfering(server, answer_for):
    """Let a function of the healthy answer give each answer."""
    healthy = server.files

    def wrapped(right):
        return lambda path: answer_for(right(path) if callable(right) else right)

    server.files = {name: [wrapped(answers[0])] for name, answers in healthy.items()}
    yield
    server.files = healthy


def fetch_through_failures(server, chance):
    # An outage gives one answer from some request on. Otherwise failures come here and there.
    outage = chance.choice([None, *FAILURES])
    outage_from = len(server.asked) + chance.randrange(MOST_STEPS)
    share = chance.uniform(0.05, 0.5)

    def answer_for(right):
        if outage is not None:
            return outage if len(server.asked) > outage_from else right
        return chance.choice(FAILURES) if chance.random() < share else right

    with interfering(server, answer_for), pytest.MonkeyPatch.context() as monkeypatch:
        monkeypatch.setattr(download, "SILENCE_S", 0.5)
        with contextlib.suppress(geo_risk.DownloadError):
            geo_risk.fetch(**WANTED)


def fetch_and_be_killed(server, chance):
    """The process ends in the middle of a request, or just before it moves a file into place."""
    step = chance.randrange(1, MOST_STEPS)
    dies_at_a_move = chance.random() < 0.5
    last_request = None if dies_at_a_move else len(server.asked) + step

    def answer_for(right):
        if len(server.asked) == last_request:
            process.kill()
        return right

    with interfering(server, answer_for):
        moves = step if dies_at_a_move else 0
        process = subprocess.Popen([sys.executable, "-c", DOOMED_FETCH, str(moves)])
        process.wait()


def damage_a_file(chance):
    """A power cut may leave a file short, or empty."""
    if names := sorted(name for name, content in cache_contents().items() if content):
        file = cache_folder() / chance.choice(names)
        file.write_bytes(file.read_bytes()[: chance.choice([0, 50])])


@pytest.mark.parametrize("seed", [*QUICK_SEEDS, *SLOW_SEEDS])
def test_one_more_fetch_gives_the_cache_and_the_loss_of_a_clean_run(
    clean, tmp_path, monkeypatch, seed
):
    chance = random.Random(seed)
    with serving(tmp_path, monkeypatch) as server:
        serve_everything(server, monkeypatch)
        mishaps = [fetch_through_failures] * chance.randint(1, 4)
        if seed % 2:
            mishaps.insert(chance.randrange(2), fetch_and_be_killed)
        for mishap in mishaps:
            mishap(server, chance)
        if seed % 3 == 0:
            damage_a_file(chance)
        geo_risk.fetch(**WANTED)
        assert outcome() == clean
