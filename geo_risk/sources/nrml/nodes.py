"""This module wraps XML elements so that every complaint names the file and the place."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, field, replace
from functools import reduce
from pathlib import Path
from typing import Self
from xml.etree.ElementTree import Element

import numpy as np

from geo_risk.common.arrays import Floats
from geo_risk.common.errors import InputError, listing
from geo_risk.common.messages import Message, commas, msg
from geo_risk.files.disk import read_bytes
from geo_risk.files.markup import numbers_in, parse_xml

MEND = msg("Mend the value, or export the model again.")
_LABELS = ("id", "name", "schemaLocation", "noNamespaceSchemaLocation")
# These may go unread. They only repeat the geometry, or serve sources that are refused, or say how
# often a scenario's rupture occurs.
_IDLE_ATTRIBUTES = {"planarSurface": ("strike", "dip"), "sourceModel": ("investigation_time",)}
_IDLE_IN_A_RUPTURE = ("strike", "dip", "stochasticEventSets", "multiplicity", "probs_occur")


@dataclass(frozen=True)
class NrmlNode:
    """An NrmlNode is an XML element that knows where it is, and remembers what was read."""

    element: Element
    file: object
    place: str = ""
    looked_at: set[tuple[Element, str]] = field(default_factory=set, repr=False)
    """A file's nodes share this set of the elements read, each with an attribute's name or none."""

    @classmethod
    def root_of(cls, path: Path) -> Self:
        root = cls(parse_xml(read_bytes(path), path), path)
        if root.tag != "nrml":
            cause = msg("this XML is <{tag}>, not NRML", tag=root.tag)
            raise root.error(cause, msg("Give a file in OpenQuake's NRML 0.4 or 0.5."))
        return root

    @property
    def tag(self) -> str:
        return self.element.tag

    @property
    def text(self) -> str:
        self.looked_at.add((self.element, ""))
        return "".join(self.element.itertext()).strip()

    def get(self, attribute: str, default: str = "") -> str:
        self.looked_at.update([(self.element, ""), (self.element, attribute)])
        return self.element.get(attribute, "").strip() or default

    def set_aside(self) -> None:
        """Count the element as read, because its reader says by itself that it is not used."""
        self.looked_at.update((self.element, name) for name in ("", *self.element.attrib))

    def named(self, place: Message) -> Self:
        return replace(self, place=place)

    def error(self, cause: Message, remedy: Message = MEND) -> InputError:
        return InputError(cause, remedy, file=self.file, place=self.place)

    def unsupported(self, cause: Message, supported: Collection[str]) -> InputError:
        return self.error(
            cause, msg("Replace or remove it. Supported: {names}.", names=listing(supported, 20))
        )

    def children(self, *tags: str) -> list[Self]:
        """Return the children with one of the tags, or all of them if no tag is given."""
        return [
            replace(self, element=child) for child in self.element if not tags or child.tag in tags
        ]

    def child(self, *tags: str) -> Self:
        """Return the only child with one of the tags."""
        matches = self.children(*tags)
        if len(matches) != 1:
            wanted = reduce(
                lambda first, second: msg("{one} or {other}", one=first, other=second),
                map("<{}>".format, tags),
            )
            cause = msg(
                "<{tag}> needs one {wanted}, and has {count}",
                tag=self.tag,
                wanted=wanted,
                count=len(matches),
            )
            raise self.error(cause)
        self.looked_at.update([(self.element, ""), (matches[0].element, "")])
        return matches[0]

    def allow_only(self, *tags: str) -> None:
        """Refuse children with other tags, since what is not understood may change the hazard."""
        for child in self.element:
            if child.tag not in tags:
                cause = msg(
                    "<{tag}> in <{parent}> is not supported", tag=child.tag, parent=self.tag
                )
                raise self.unsupported(cause, tags)

    def numbers(
        self, lowest: float = -np.inf, highest: float = np.inf, attribute: str | None = None
    ) -> Floats:
        """Return the numbers in the element's text, or in an attribute."""
        text = self.get(attribute) if attribute else self.text
        if not text:
            raise self.error(
                msg("{what} is missing or empty", what=self._describe(attribute)), msg("Add it.")
            )
        # Between coordinates a comma may be a separator, so no number may hold one.
        if "," in text:
            remedy = msg("Write decimal points, and spaces between numbers.")
            raise self.error(msg("{what} holds a comma", what=self._describe(attribute)), remedy)
        try:
            values = np.array(numbers_in(text, self.file, self.place))
        except InputError as error:
            # The exact place is worded only now, as doing so for every number would be slow.
            place = commas(filter(None, [self.place, self._describe(attribute)]))
            raise InputError(error.cause, error.remedy, file=self.file, place=place) from None
        if (wrong := values[(values < lowest) | (values > highest)]).size:
            remedy = msg(
                "It should lie between {lowest:g} and {highest:g}.", lowest=lowest, highest=highest
            )
            raise self.error(
                msg("{what} is {value:g}", what=self._describe(attribute), value=wrong[0]), remedy
            )
        return values

    def number(self, lowest: float, highest: float, attribute: str | None = None) -> float:
        values = self.numbers(lowest, highest, attribute)
        if len(values) > 1:
            what = attribute or f"<{self.tag}>"
            raise self.error(
                msg("{what} holds {count} numbers, where one is due", what=what, count=len(values))
            )
        return float(values[0])

    def _describe(self, attribute: str | None) -> str:
        if attribute:
            return msg("{attribute} of <{tag}>", attribute=attribute, tag=self.tag)
        return f"<{self.tag}>"


def unread_warnings(root: NrmlNode, path: Path) -> list[Message]:
    """Return a warning of the parts that were not read. Call it once the file is read."""
    parts = dict.fromkeys(_unread(root.element, root.looked_at))
    if not parts:
        return []
    warning = msg(
        "{file}: these parts are not read, and the result may differ from what they intend: "
        "{names}.",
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
        are_equal_weights = name == "srcs_weights" and len(set(value.split())) <= 1
        if (element, key) not in looked_at and not harmless and not are_equal_weights:
            yield msg("{attribute} of <{tag}>", attribute=name, tag=element.tag)
    for child in element:
        if (child, "") in looked_at:
            yield from _unread(child, looked_at)
        elif child.tag not in idle:
            yield msg("<{tag}> in <{parent}>", tag=child.tag, parent=element.tag)
