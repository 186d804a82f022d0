"""The one XML parser. It expands no entity and opens nothing.

Tags are local names, without prefix or namespace, so a prefix needs no declaration.
Every limit is checked before a tree is built. No message repeats the file's content.
"""

import re
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from protocol.errors import ProtocolError

MOST_ELEMENTS = 1_000_000
MOST_DEPTH = 100
ROOT_WITHIN = 65_536
_MOST_ATTRIBUTES = 2_000_000
_MOST_NAMES = 10_000
_CHUNK = 500_000
_PROLOGUE = re.compile(r"(?:\s|<\?.*?\?>|<!--.*?-->)*+", re.DOTALL)
_ROOT = re.compile(r"<(?:!DOCTYPE\s+)?(?:[\w.-]+:)?([^\W\d][\w.-]*)", re.IGNORECASE)


def parse_xml(text: str) -> Element:
    whole = text.encode()
    content = whole.lstrip()
    blank_lines = whole.count(b"\n", 0, len(whole) - len(content))
    if not content:
        raise ProtocolError("The file is empty.")
    try:
        _Check().run(content)
    except expat.ExpatError as error:
        raise ProtocolError(
            f"The file is not valid XML at line {error.lineno + blank_lines}, column "
            f"{error.offset + 1} ({expat.ErrorString(error.code)}); correct it, or export it again."
        ) from None
    return _tree(content)


def root_name(data: bytes) -> str | None:
    """The root's local name, judged by the file's start. None if that is not XML."""
    head = data[:ROOT_WITHIN].replace(b"\0", b"").decode("ascii", "ignore")
    prologue = _PROLOGUE.match(head)
    found = _ROOT.match(head, prologue.end() if prologue else 0)
    return found[1] if found else None


class _Check:
    def __init__(self) -> None:
        self.depth = self.elements = self.attributes = 0
        self.names: dict[str, str] = {}

    def run(self, content: bytes) -> None:
        parser = expat.ParserCreate("utf-8", intern=self.names)
        parser.StartDoctypeDeclHandler = _check_doctype
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        for start in range(0, len(content), _CHUNK):
            parser.Parse(content[start : start + _CHUNK], False)
            self._check_totals(unfinished=start - parser.CurrentByteIndex)
        parser.Parse(b"", True)

    def _start(self, _: str, attributes: dict[str, str]) -> None:
        self.elements += 1
        self.attributes += len(attributes)
        self.depth += 1
        if self.depth > MOST_DEPTH:
            raise ProtocolError(f"The file nests more than {MOST_DEPTH} deep; flatten it.")

    def _end(self, _: str) -> None:
        self.depth -= 1

    def _check_totals(self, unfinished: int) -> None:
        for count, most, what in (
            (self.elements, MOST_ELEMENTS, "XML elements"),
            (self.attributes, _MOST_ATTRIBUTES, "XML attributes"),
            (len(self.names), _MOST_NAMES, "different XML names"),
            (unfinished, 2 * _CHUNK, "bytes in one XML tag or comment"),
        ):
            if count > most:
                raise ProtocolError(
                    f"The file has more than {most:,} {what}; simplify it, or split it up."
                )


def _check_doctype(_: str, system: str | None, public: str | None, has_subset: int) -> None:
    if system or public or has_subset:
        raise ProtocolError(
            "The file's DOCTYPE defines XML entities or names another file, which is refused; "
            "remove the DOCTYPE."
        )


def _tree(content: bytes) -> Element:
    builder, parser = TreeBuilder(), expat.ParserCreate("utf-8")
    parser.buffer_text = True
    parser.StartElementHandler, parser.EndElementHandler = builder.start, builder.end
    parser.CharacterDataHandler = builder.data
    parser.Parse(content, True)
    root = builder.close()
    for element in root.iter():
        if ":" in element.tag:
            element.tag = element.tag.rpartition(":")[2]
    return root
