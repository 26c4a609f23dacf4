"""NRML's magnitude-frequency distributions. One for a source and one for each of many points are read alike."""

from dataclasses import dataclass

import numpy as np

from geo_risk.common import limits
from geo_risk.common.arrays import Floats, Ints
from geo_risk.common.messages import msg
from geo_risk.sources.builder import MAGNITUDE_STEP
from geo_risk.sources.nrml.nodes import NrmlNode
from geo_risk.sources.scaling import moment_n_m

# Each parameter's name in a single distribution, its name in a <multiMFD>, and its range.
_PARAMETERS = {
    "minMag": ("min_mag", 2, 10),
    "maxMag": ("max_mag", 2, 10),
    "aValue": ("a_val", -30, 30),
    "bValue": ("b_val", 0.01, 5),
    "binWidth": ("bin_width", 0.001, 2),
    "characteristicMag": ("char_mag", 2, 9.75),
    "characteristicRate": ("char_rate", 0, 1e4),
    "totalMomentRate": ("total_moment_rate", 0, 1e25),
}
_BOX_WIDTH = 0.5


@dataclass(frozen=True)
class Bins:
    point: Ints
    """Which point of a multi-point source each bin belongs to; 0 for other sources."""
    magnitude: Floats
    rate: Floats


def distribution_of(source: NrmlNode) -> NrmlNode:
    """Of any kind, so that an unsupported one is refused by its name."""
    return source.child(
        *{child.tag for child in source.children() if child.tag.endswith("MFD")} or _KINDS
    )


def read_bins(node: NrmlNode, points: int = 1) -> Bins:
    """Bins with a rate of 0 are dropped."""
    many = node.tag == "multiMFD"
    kind = node.get("kind") if many else node.tag
    if kind not in _KINDS:
        raise node.unsupported(
            msg("the magnitude distribution {kind!r} is not supported", kind=kind), _KINDS
        )
    if (many and node.get("size") and node.number(1, np.inf, "size") != points) or (
        not many and points > 1
    ):
        raise node.error(msg("its {points} points need a <multiMFD> of that size", points=points))
    bins = _KINDS[kind](_Parameters(node, many, points))
    if (wrong := bins.magnitude[bins.magnitude > 10]).size:
        raise node.error(msg("its magnitudes reach {magnitude:g}", magnitude=wrong.max()))
    if (bins.rate > 1e4).any():
        raise node.error(msg("a rate of {rate:g} a year is impossible", rate=bins.rate.max()))
    occurs = bins.rate > 0
    return Bins(bins.point[occurs], bins.magnitude[occurs], bins.rate[occurs])


@dataclass(frozen=True)
class _Parameters:
    node: NrmlNode
    many: bool
    points: int

    def has(self, name: str) -> bool:
        return bool(self.node.children(_PARAMETERS[name][0]) if self.many else self.node.get(name))

    def __getitem__(self, name: str) -> Floats:
        """A value for each point."""
        tag, lowest, highest = _PARAMETERS[name]
        if self.many:
            return self._for_each(self.node.child(tag), lowest, highest)
        spelt = (
            name.lower() if self.node.get(name.lower()) else name
        )  # OpenQuake's manual writes minmag
        return np.array([self.node.number(lowest, highest, spelt)])

    def listed_rates(self) -> tuple[Floats, Ints]:
        """All the rates, and how many of them each point has."""
        rates = self.node.child("occurRates").numbers(0, 1e4)
        counts = (
            self._for_each(self.node.child("lengths"), 0, len(rates))
            if self.many
            else np.array([len(rates)])
        )
        if counts.sum() != len(rates) or (counts % 1).any():
            raise self.node.error(
                msg("<lengths> does not add up to the {rates} rates", rates=len(rates))
            )
        return rates, counts.astype(int)

    def cut(
        self, lowest: Floats, highest: Floats, width: Floats | float
    ) -> tuple[Ints, Floats, Floats]:
        """Equal bins of about a width, which fill each point's range exactly: their points and their two edges."""
        if (highest <= lowest).any():
            cause = msg(
                "the range of magnitudes from {lowest:g} is empty",
                lowest=lowest[highest <= lowest][0],
            )
            raise self.node.error(cause)
        counts = np.maximum(np.rint((highest - lowest) / width), 1).astype(int)
        limits.RUPTURES.check(counts.sum(), self.node.file, self.node.place)
        point, serial = _numbered(counts)
        step = ((highest - lowest) / counts)[point]
        return point, lowest[point] + serial * step, lowest[point] + (serial + 1) * step

    def _for_each(self, node: NrmlNode, lowest: float, highest: float) -> Floats:
        values = node.numbers(lowest, highest)
        if len(values) not in (1, self.points):
            cause = msg(
                "<{tag}> holds {count} values for {points} points",
                tag=node.tag,
                count=len(values),
                points=self.points,
            )
            raise node.error(cause)
        return np.broadcast_to(values, self.points)


def _numbered(counts: Ints) -> tuple[Ints, Ints]:
    """Each bin's point, and its number among that point's bins."""
    point = np.repeat(np.arange(len(counts)), counts)
    return point, np.arange(len(point)) - (np.cumsum(counts) - counts)[point]


def _incremental(given: _Parameters) -> Bins:
    rates, counts = given.listed_rates()
    point, serial = _numbered(counts)
    return Bins(point, given["minMag"][point] + serial * given["binWidth"][point], rates)


def _arbitrary(given: _Parameters) -> Bins:
    rates, counts = given.listed_rates()
    magnitudes = given.node.child("magnitudes").numbers(2, 10)
    if len(magnitudes) != len(rates):
        cause = msg(
            "it lists {magnitudes} magnitudes and {rates} rates",
            magnitudes=len(magnitudes),
            rates=len(rates),
        )
        raise given.node.error(cause)
    return Bins(_numbered(counts)[0], magnitudes, rates)


def _gutenberg_richter(given: _Parameters) -> Bins:
    if given.node.get("slipRate"):
        cause = msg(
            '{attribute}="{value}" is not supported',
            attribute="slipRate",
            value=given.node.get("slipRate"),
        )
        raise given.node.error(cause, msg("Give an aValue in its place."))
    width = given["binWidth"] if given.many and given.has("binWidth") else MAGNITUDE_STEP
    point, low, high = given.cut(given["minMag"], given["maxMag"], width)
    a, b = given["aValue"][point], given["bValue"][point]
    return Bins(point, (low + high) / 2, 10 ** (a - b * low) - 10 ** (a - b * high))


def _youngs_coppersmith(given: _Parameters) -> Bins:
    """Youngs and Coppersmith (1985): an exponential, then a box as high as the exponential one unit before it."""
    b, box_start, width = (
        given["bValue"],
        given["characteristicMag"] - _BOX_WIDTH / 2,
        given["binWidth"],
    )
    if given.has("characteristicRate") or not given.has("totalMomentRate"):
        height = given["characteristicRate"] / _BOX_WIDTH
    elif (b >= 1.5).any():
        raise given.node.error(msg("with a b-value of 1.5 or more, the moment rate is infinite"))
    else:
        # The integral of moment over both parts, which the paper takes from the very smallest earthquakes.
        both = 10**-b / (1.5 - b) + (10 ** (1.5 * _BOX_WIDTH) - 1) / 1.5
        height = given["totalMomentRate"] * np.log(10) / (moment_n_m(box_start) * both)
    point, low, high = given.cut(given["minMag"], box_start, width)
    above_low, above_high = (
        10 ** (b[point] * (box_start[point] - 1 - edge)) for edge in (low, high)
    )
    rates = (height / (b * np.log(10)))[point] * (above_low - above_high)
    box_point, box_low, box_high = given.cut(box_start, box_start + _BOX_WIDTH, width)
    magnitudes = np.concatenate([low + high, box_low + box_high]) / 2
    return Bins(
        np.append(point, box_point),
        magnitudes,
        np.append(rates, height[box_point] * (box_high - box_low)),
    )


_KINDS = {
    "truncGutenbergRichterMFD": _gutenberg_richter,
    "incrementalMFD": _incremental,
    "arbitraryMFD": _arbitrary,
    "YoungsCoppersmithMFD": _youngs_coppersmith,
}
