"""This is the one reader of XML. It expands no entities and fetches nothing."""

import io
import re
from pathlib import Path
from xml.etree.ElementTree import Element

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import ParseError, iterparse

from geo_risk.common import limits
from geo_risk.common.errors import InputError
from geo_risk.common.messages import msg
from geo_risk.common.text import parse_number
from geo_risk.files.disk import StoredFile, decode, read_bytes
from geo_risk.files.gis.counting import check_xml


def read_xml(path: Path) -> Element:
    """Return the root element of a file of features, after checking their number."""
    check_xml(StoredFile(path))
    return parse_xml(read_bytes(path), path)


def parse_xml(data: bytes, file: object) -> Element:
    """Return the root element.

    Namespaces are dropped from tags, so that every version of a format reads alike.
    """
    declaration = re.match(rb"\s*<\?xml[^>]*encoding=[\"']([\w.-]+)", data)
    encoding = declaration[1].decode() if declaration else None
    text = decode(data, file, encoding).lstrip().rstrip("\x1a\0")
    depth = 0
    try:
        events = iterparse(io.StringIO(text), ("start", "end"))
        for event, element in events:
            if event == "start":
                element.tag = element.tag.rpartition("}")[2]
                depth += 1
                limits.NESTING.check(depth, file)
            else:
                depth -= 1
    except ParseError as error:
        cause = msg("this is not well-formed XML ({error})", error=str(error))
        raise InputError(cause, msg("Export it again."), file=file) from None
    except DefusedXmlException:
        cause = msg("the XML declares entities, which are not read")
        raise InputError(cause, msg("Remove its DOCTYPE."), file=file) from None
    root: Element = events.root
    return root


def numbers_in(text: str | None, file: object, place: str, least: int = 1) -> list[float]:
    """Return the numbers that white space separates in a text, which must have at least `least`."""
    words = (text or "").split()
    values = [value for value in map(parse_number, words) if value is not None]
    if len(values) < len(words):
        wrong = next(word for word in words if parse_number(word) is None)
        cause = msg("{text!r} is not a number", text=wrong[:40])
    elif len(values) < least:
        cause = msg("{least} numbers are due, and {given} given", least=least, given=len(words))
    else:
        return values
    remedy = msg("Mend the value, or export the file again.")
    raise InputError(cause, remedy, file=file, place=place)
