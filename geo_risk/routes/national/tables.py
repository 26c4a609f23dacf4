"""This module reads the built-in tables of what N02 does not say: names, services and termini."""

import tomllib
from functools import cache
from typing import Annotated, NamedTuple

from pydantic import BeforeValidator

from geo_risk.common.folders import builtin_layer
from geo_risk.files.documents import Strict


class Leg(NamedTuple):
    """A Leg is a legal line, and stations on it in the order of travel.

    A name that differs between the editions of N02 is written as OLD|NEW.
    """

    line: str
    stations: tuple[str, ...]


Legs = tuple[Annotated[Leg, BeforeValidator(lambda names: (names[0], names[1:]))], ...]


class Service(Strict):
    """A Service is a part of a legal line, or a run over several, that has a name of its own."""

    name: str
    operator: str
    also: tuple[str, ...] = ()
    km: float | None = None
    """This is the published length, as recalled. Only the tests use it."""
    legs: Legs


class RailwayNames(Strict):
    evidence: str
    operators: dict[str, tuple[str, ...]]
    lines: dict[str, tuple[str, ...]]
    services: tuple[Service, ...]


class RailwayWays(Strict):
    evidence: str
    ways: dict[str, tuple[str, ...]]
    """These are a line's termini, with the stations between them that settle its way."""
    borrowed: dict[str, Legs]
    """A line's trains run over this track of other lines."""


@cache
def railway_names() -> RailwayNames:
    text = builtin_layer("railway-names.toml").read_text("utf-8")
    return RailwayNames.model_validate(tomllib.loads(text))


@cache
def railway_ways() -> RailwayWays:
    text = builtin_layer("railway-ways.toml").read_text("utf-8")
    return RailwayWays.model_validate(tomllib.loads(text))


def spellings_in(name: str) -> list[str]:
    return name.split("|")
