"""The one XML parser. It expands no entity and opens nothing.

Tags are local names, without prefix or namespace, so a prefix needs no declaration.
Every limit is checked before a tree is built. No message repeats the file's content.
"""

import codecs
import re
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from protocol.errors import ProtocolError
from protocol.formats.text import decode

MOST_ELEMENTS = 1_000_000
MOST_DEPTH = 100
_MOST_ATTRIBUTES = 2_000_000
_MOST_NAMES = 10_000
_CHUNK = 500_000
_DECLARED = re.compile(rb"""\s*<\?xml[^>]{0,100}?encoding\s*=\s*["']([\w.-]{1,40})["']""")
_CODE_PAGES = re.compile(r"cp\d|iso8859|koi8|mac-|gb|big5|euc_|shift_jis|tis-")
_PROLOGUE = re.compile(r"(?:\s|<\?.*?\?>|<!--.*?-->)*+", re.DOTALL)
_ROOT = re.compile(r"<(?:!DOCTYPE\s+)?(?:[\w.-]+:)?([^\W\d][\w.-]*)", re.IGNORECASE)


def parse_xml(data: bytes) -> Element:
    content, blank_lines = _as_utf8(data)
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
    head = data[:65_536].replace(b"\0", b"").decode("ascii", "ignore")
    prologue = _PROLOGUE.match(head)
    found = _ROOT.match(head, prologue.end() if prologue else 0)
    return found[1] if found else None


def _as_utf8(data: bytes) -> tuple[bytes, int]:
    """The content from its first tag on, and the number of lines before that."""
    content = data if _is_utf8(data) else _decoded(data).encode()
    content = content.removeprefix(codecs.BOM_UTF8)
    trimmed = content.lstrip()
    return trimmed.rstrip(b"\x1a"), content.count(b"\n", 0, len(content) - len(trimmed))


def _is_utf8(data: bytes) -> bool:
    """Beats the declaration, which editors leave as it was: no code page is UTF-8 by chance."""
    decoder = codecs.getincrementaldecoder("utf-8")()
    try:
        for start in range(0, len(data), _CHUNK):
            decoder.decode(data[start : start + _CHUNK])
    except UnicodeDecodeError:
        return False
    return b"\0" not in data


def _decoded(data: bytes) -> str:
    _refuse_damaged_utf8(data)
    declared = _DECLARED.match(data)
    try:
        codec = codecs.lookup(declared[1].decode()).name if declared else "utf-8"
        # Windows programs say Latin-1 and write Windows-1252.
        if codec.startswith(("utf", "ascii")) or codec == "iso8859-1":
            return decode(data)
        if _CODE_PAGES.match(codec):
            return data.decode(codec)
    except (LookupError, UnicodeError):
        pass
    raise ProtocolError("The file cannot be read in the encoding it declares; save it as UTF-8.")


def _refuse_damaged_utf8(data: bytes) -> None:
    """A stray byte must not turn every other accent into Windows-1252's reading of it."""
    intact = data.decode("utf-8", "ignore")
    accents = len(intact) - len(intact.encode("ascii", "ignore"))
    if b"\0" in data or accents < len(data) - len(intact.encode()):
        return
    try:
        data.decode()
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise ProtocolError(
            f"The file is UTF-8 with a damaged character on line {line}; type that one again."
        ) from None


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
