"""This module writes the styles of a GeoPackage's layers in QML, which is QGIS's format."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal
from xml.etree.ElementTree import Element, SubElement, tostring

from geo_risk.common.text import without_controls
from geo_risk.report.colours import INK
from geo_risk.report.maps.views import View

_ABOVE_ANY_VALUE = 1e15
_WHITE = "#ffffff"
# These are QGIS's numbers for the placements of a label.
_AROUND_POINT = "0"
_HORIZONTAL = "4"


@dataclass(frozen=True)
class LineLook:
    width_mm: float = 1.2
    offset_mm: float = 0.0
    """Layers that follow the same track are drawn side by side, so that none hides another."""
    opacity: float = 1.0
    cap: Literal["round", "flat"] = "round"


@dataclass(frozen=True)
class PointLook:
    shape: Literal["circle", "diamond"]
    size_mm: float


@dataclass(frozen=True)
class Caption:
    """A Caption labels each feature with one of its fields."""

    field: str
    from_scale: int = 0
    """The labels appear from 1 to this inwards. With 0 they are always there."""


@dataclass(frozen=True)
class LayerStyle:
    look: LineLook | PointLook
    colouring: View | str
    """This gives the classes, or else the one colour of all features."""
    caption: Caption | None = None

    @property
    def is_of_points(self) -> bool:
        return isinstance(self.look, PointLook)

    def as_qml(self) -> str:
        root = Element("qgis", version="3.22", styleCategories="Symbology|Labeling")
        root.append(self._renderer())
        if self.caption:
            root.set("labelsEnabled", "1")
            root.append(_labelling(self.caption, self.is_of_points))
        return without_controls(tostring(root, encoding="unicode"))

    def _renderer(self) -> Element:
        view = self.colouring
        if isinstance(view, str):
            renderer = Element("renderer-v2", type="singleSymbol")
            SubElement(renderer, "symbols").append(self._symbol("0", view))
            return renderer

        is_graded = view.breaks is not None
        renderer_type = "graduatedSymbol" if is_graded else "categorizedSymbol"
        class_tag = "range" if is_graded else "category"
        renderer = Element("renderer-v2", type=renderer_type, attr=view.field)
        classes = SubElement(renderer, "ranges" if is_graded else "categories")
        symbols = SubElement(renderer, "symbols")
        edges = [0, *(view.breaks or ()), _ABOVE_ANY_VALUE]
        for index, (label, colour) in enumerate(zip(view.labels, view.colours, strict=True)):
            if view.values:
                condition = {"value": view.values[index]}
            else:
                condition = {"lower": str(edges[index]), "upper": str(edges[index + 1])}
            SubElement(classes, class_tag, condition, symbol=str(index), label=label, render="true")
            symbols.append(self._symbol(str(index), colour))
        return renderer

    def _symbol(self, name: str, colour: str) -> Element:
        look = self.look
        if isinstance(look, PointLook):
            symbol = Element("symbol", name=name, type="marker", alpha="1")
            marker = {
                "name": look.shape,
                "color": colour,
                "size": look.size_mm,
                "outline_color": INK,
                "outline_width": 0.3,
            }
            symbol.append(_symbol_layer("SimpleMarker", marker))
            return symbol
        symbol = Element("symbol", name=name, type="line", alpha=f"{look.opacity:g}")
        pen = {
            "line_color": colour,
            "line_width": look.width_mm,
            "line_width_unit": "MM",
            "offset": look.offset_mm,
            "offset_unit": "MM",
            "capstyle": look.cap,
            "joinstyle": "round",
        }
        symbol.append(_symbol_layer("SimpleLine", pen))
        return symbol


def _symbol_layer(kind: str, settings: Mapping[str, object]) -> Element:
    layer = Element("layer", {"class": kind, "enabled": "1"})
    options = SubElement(layer, "Option", type="Map")
    for option, value in settings.items():
        SubElement(options, "Option", name=option, value=str(value), type="QString")
    return layer


def _labelling(caption: Caption, is_of_points: bool) -> Element:
    labelling = Element("labeling", type="simple")
    settings = SubElement(labelling, "settings")
    text = SubElement(
        settings,
        "text-style",
        fieldName=caption.field,
        isExpression="0",
        fontSize="9",
        textColor=_as_rgba(INK),
        textOpacity="1",
    )
    SubElement(
        text,
        "text-buffer",
        bufferDraw="1",
        bufferSize="0.8",
        bufferSizeUnits="MM",
        bufferColor=_as_rgba(_WHITE),
        bufferOpacity="1",
    )
    placement = _AROUND_POINT if is_of_points else _HORIZONTAL
    SubElement(settings, "placement", placement=placement, dist="1.5", distUnits="MM")
    # QGIS calls the largest denominator at which labels show `scaleMax`.
    SubElement(
        settings,
        "rendering",
        drawLabels="1",
        obstacle="0",
        scaleVisibility="1" if caption.from_scale else "0",
        scaleMin="0",
        scaleMax=str(caption.from_scale),
    )
    return labelling


def _as_rgba(colour: str) -> str:
    """Return a colour in the form that QGIS reads for text.

    >>> _as_rgba("#1d2530")
    '29,37,48,255'
    """
    channels = [*bytes.fromhex(colour.removeprefix("#")), 255]
    return ",".join(map(str, channels))
