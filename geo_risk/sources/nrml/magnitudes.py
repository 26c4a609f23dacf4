"""This module reads NRML's magnitude-frequency distributions.

One for a whole source and one for each of many points are read alike.
"""

from dataclasses import dataclass

import numpy as np

from geo_risk.common import limits
from geo_risk.common.arrays import Floats, Ints
from geo_risk.common.messages import msg
from geo_risk.sources.builder import MAGNITUDE_STEP
from geo_risk.sources.nrml.nodes import NrmlNode
from geo_risk.sources.scaling import moment_n_m

# Under its name in a single distribution, each parameter has its name in a <multiMFD> and a range.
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
    """Bins are magnitudes with their annual rates."""

    point: Ints
    """This is each bin's point in a multi-point source, and 0 for other sources."""
    magnitude: Floats
    rate: Floats


def distribution_of(source: NrmlNode) -> NrmlNode:
    """Return a source's distribution of any kind, so that an unsupported one is refused by name."""
    tags = {child.tag for child in source.children() if child.tag.endswith("MFD")}
    return source.child(*(tags or _KINDS))


def read_bins(node: NrmlNode, points: int = 1) -> Bins:
    """Return the bins of a distribution, without those whose rate is 0."""
    is_multi = node.tag == "multiMFD"
    kind = node.get("kind") if is_multi else node.tag
    if kind not in _KINDS:
        raise node.unsupported(
            msg("the magnitude distribution {kind!r} is not supported", kind=kind), _KINDS
        )
    if not is_multi:
        has_wrong_size = points > 1
    else:
        has_wrong_size = bool(node.get("size")) and node.number(1, np.inf, "size") != points
    if has_wrong_size:
        raise node.error(msg("its {points} points need a <multiMFD> of that size", points=points))
    bins = _KINDS[kind](_Parameters(node, is_multi, points))
    if (wrong := bins.magnitude[bins.magnitude > 10]).size:
        raise node.error(msg("its magnitudes reach {magnitude:g}", magnitude=wrong.max()))
    if (bins.rate > 1e4).any():
        raise node.error(msg("a rate of {rate:g} a year is impossible", rate=bins.rate.max()))
    occurs = bins.rate > 0
    return Bins(bins.point[occurs], bins.magnitude[occurs], bins.rate[occurs])


@dataclass(frozen=True)
class _Parameters:
    """_Parameters read a distribution's values, from attributes or from a <multiMFD>'s children."""

    node: NrmlNode
    is_multi: bool
    points: int

    def has(self, name: str) -> bool:
        return bool(
            self.node.children(_PARAMETERS[name][0]) if self.is_multi else self.node.get(name)
        )

    def __getitem__(self, name: str) -> Floats:
        """Return the parameter's value at each point."""
        tag, lowest, highest = _PARAMETERS[name]
        if self.is_multi:
            return self._for_each(self.node.child(tag), lowest, highest)
        # OpenQuake's manual writes minmag for minMag.
        spelt = name.lower() if self.node.get(name.lower()) else name
        return np.array([self.node.number(lowest, highest, spelt)])

    def listed_rates(self) -> tuple[Floats, Ints]:
        """Return all the rates, and how many of them each point has."""
        rates = self.node.child("occurRates").numbers(0, 1e4)
        if self.is_multi:
            counts = self._for_each(self.node.child("lengths"), 0, len(rates))
        else:
            counts = np.array([len(rates)])
        if counts.sum() != len(rates) or (counts % 1).any():
            raise self.node.error(
                msg("<lengths> does not add up to the {rates} rates", rates=len(rates))
            )
        return rates, counts.astype(int)

    def cut(
        self, lowest: Floats, highest: Floats, width: Floats | float
    ) -> tuple[Ints, Floats, Floats]:
        """Cut each point's range exactly into equal bins of about a width.

        Return each bin's point, lower edge and upper edge.
        """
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
    """Return each bin's point, and its number among that point's bins."""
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
    width = given["binWidth"] if given.is_multi and given.has("binWidth") else MAGNITUDE_STEP
    point, low, high = given.cut(given["minMag"], given["maxMag"], width)
    a = given["aValue"][point]
    b = given["bValue"][point]
    return Bins(point, (low + high) / 2, 10 ** (a - b * low) - 10 ** (a - b * high))


def _youngs_coppersmith(given: _Parameters) -> Bins:
    """Return the bins of Youngs and Coppersmith (1985).

    They are an exponential, and then a box as high as the exponential is one unit before it.
    """
    b = given["bValue"]
    box_start = given["characteristicMag"] - _BOX_WIDTH / 2
    width = given["binWidth"]
    if given.has("characteristicRate") or not given.has("totalMomentRate"):
        height = given["characteristicRate"] / _BOX_WIDTH
    elif (b >= 1.5).any():
        raise given.node.error(msg("with a b-value of 1.5 or more, the moment rate is infinite"))
    else:
        # The paper integrates the moment of both parts, from the very smallest earthquakes on.
        moment_integral = 10**-b / (1.5 - b) + (10 ** (1.5 * _BOX_WIDTH) - 1) / 1.5
        height = given["totalMomentRate"] * np.log(10) / (moment_n_m(box_start) * moment_integral)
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
