"""Names whatever a file holds that its reader never looked at, since that may change the answer."""

from collections.abc import Iterator
from pathlib import Path
from xml.etree.ElementTree import Element

from geo_risk.common.errors import listing
from geo_risk.common.messages import Message, msg
from geo_risk.sources.nrml.nodes import NrmlNode

_LABELS = ("id", "name", "schemaLocation", "noNamespaceSchemaLocation")
# What only repeats the geometry, or serves sources that are refused, or says how often a scenario's rupture occurs.
_IDLE_ATTRIBUTES = {"planarSurface": ("strike", "dip"), "sourceModel": ("investigation_time",)}
_IDLE_IN_A_RUPTURE = ("strike", "dip", "stochasticEventSets", "multiplicity", "probs_occur")


def unread_warnings(root: NrmlNode, path: Path) -> list[Message]:
    """To be called once the file is read."""
    if not (parts := dict.fromkeys(_unread(root.element, root.looked_at))):
        return []
    warning = msg(
        "{file}: these parts are not read, and the result may differ from what they intend: {names}.",
        file=path.name,
        names=listing(parts, 30),
    )
    return [warning]


def _unread(element: Element, looked_at: set[tuple[Element, str]]) -> Iterator[str]:
    idle = _IDLE_IN_A_RUPTURE if element.tag.endswith("Rupture") else ()
    for key, value in element.items():
        name = key.rpartition("}")[2]
        harmless = name in (*_LABELS, *idle, *_IDLE_ATTRIBUTES.get(element.tag, ()))
        # Older files give equal weights to independent sources, and mean nothing by them.
        if (
            (element, key) not in looked_at
            and not harmless
            and (name != "srcs_weights" or len({*value.split()}) > 1)
        ):
            yield msg("{attribute} of <{tag}>", attribute=name, tag=element.tag)
    for child in element:
        if (child, "") in looked_at:
            yield from _unread(child, looked_at)
        elif child.tag not in idle:
            yield msg("<{tag}> in <{parent}>", tag=child.tag, parent=element.tag)
