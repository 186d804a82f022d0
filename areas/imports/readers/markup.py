"""What the KML and GPX readers share."""

from xml.etree.ElementTree import Element

from areas.catalog.geometry.limits import check_features
from areas.catalog.geometry.problems import Unusable, shown
from areas.common.errors import Refusal
from protocol.errors import ProtocolError
from protocol.formats.text import parse_number
from protocol.formats.xml import parse_xml

_ENDS = " >/"


def root_of(text: str, kind: str, roots: tuple[str, ...], features: tuple[str, ...]) -> Element:
    # A look at the text refuses most overfull files before they are parsed.
    check_features(sum(text.count(f"<{tag}{end}") for tag in features for end in _ENDS))
    try:
        root = parse_xml(text)
    except ProtocolError as error:
        raise Refusal(str(error)) from None
    if root.tag not in roots:
        raise Refusal(f"The file is XML with the root {shown(root.tag)}; save it as {kind}.")
    check_features(sum(1 for tag in features for _ in root.iter(tag)))
    return root


def text_of(element: Element | None) -> str:
    if element is None:
        return ""
    text = "".join(element.itertext())
    return text if element.get("xml:space") == "preserve" else text.strip()


def coordinate(text: str, what: str = "latitude") -> float:
    try:
        return parse_number(text, what)
    except ProtocolError:
        problem = f"{shown(text)} is not a number" if text.strip() else "is missing"
        raise Unusable(f"The {what} {problem}.") from None
