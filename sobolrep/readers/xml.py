"""`xpath`: XPath 1.0 on an XML file, by lxml. Nothing outside the file is ever loaded."""

import gzip
import io
import re
import zlib
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from sobolrep import limits
from sobolrep.errors import NOT_FOUND, InputError, RunFailed, listing
from sobolrep.files.numbers import parse_number
from sobolrep.files.places import parse_place
from sobolrep.files.text import read_bytes
from sobolrep.readers.grouped_digits import grouping_doubt
from sobolrep.readers.parse_cache import parsed_once
from sobolrep.readers.reader import Reader, Reading, cell_of, check_count, limited, on_lines
from sobolrep.spec.schema import Output

_TOKENIZE = re.compile(r"\s*tokenize\((.*)\)\s*", re.DOTALL)  # as in XPath 2.0, which lxml lacks
_SUM = re.compile(r"\s*sum\(([^()]*)\)\s*")
_SPACE = re.compile(r"[ \t\r\n]")  # XML's own, without the no-break spaces that group digits
_MOST_GROUPS = 7  # of three digits, in a number of 64 bits
_WORD = re.compile(r"[^ \t\r\n]+")


class _Document(NamedTuple):
    root: Any
    namespaces: dict[str, str]  # by prefix
    unclear: dict[str, list[str]]  # the prefixes that stand for several namespaces
    is_large: bool = False

    def select(self, xpath: str, context: Any = None, *, with_parents: bool = False) -> list[Any]:
        """`with_parents` lets attributes and texts know their elements, at a cost in memory."""
        from lxml import etree

        for prefix, namespaces in self.unclear.items():
            if re.search(rf"(?<![\w.-]){re.escape(prefix)}:[^:]", xpath):
                raise InputError(
                    f"the prefix '{prefix}' stands for {listing(namespaces)}; "
                    "pick as in //*[local-name()='cost' and namespace-uri()='...']"
                )
        if context is None:
            context = self.root
            if self.is_large:  # counting is much faster than fetching, but takes only nodes
                with suppress(etree.XPathError, ValueError):
                    check_count(int(context.xpath(f"count({xpath})", namespaces=self.namespaces)))
        try:
            found = context.xpath(xpath, namespaces=self.namespaces, smart_strings=with_parents)
        except (etree.XPathError, ValueError) as error:
            raise InputError(f"'{xpath}' cannot be followed ({error})") from None
        if not isinstance(found, list):
            return [found]
        check_count(len(found))
        return found


def _read(output: Output, path: Path) -> Reading:
    document, xpath, along = _parsed(path), str(output.xpath), output.single_along
    if along and not _without_tokenize(along).startswith("/"):
        texts, places = _with_places_beside(document, xpath, along, output)
    else:
        texts = _texts(document, xpath, split_lists="count" not in output.reduce)
        places = _places(document, along) if along else []
    return Reading(
        list(map(cell_of, texts)),
        lambda: _lines(document, xpath),
        list(map(parse_place, places)) if along else None,
        lambda: grouping_doubt(texts) or _empty_sum(document, xpath),
    )


@parsed_once
def _parsed(path: Path) -> _Document:
    from lxml import etree

    content = _content(path)
    ascii_part = content.replace(b"\0", b"")  # also of UTF-16
    # Memory goes by the tags and attributes, and not by the bytes.
    items = ascii_part.count(b"<") + ascii_part.count(b"=")
    if items > limits.XML_ITEMS:
        raise InputError(
            f"{path.name} has over the limit of {limits.XML_ITEMS:,} tags and attributes; "
            "write less to it, or use `regex`, which reads any size"
        )
    parser = etree.XMLParser(
        resolve_entities=False,
        no_network=True,
        remove_comments=True,
        huge_tree=b"<!ENTITY" not in ascii_part,  # lifts the guard on entities with that on texts
    )
    try:
        root = etree.fromstring(content.lstrip(b" \t\r\n"), parser)
    except etree.XMLSyntaxError as error:
        raise InputError(f"{path.name} is not whole XML ({error})") from None
    definitions = root.getroottree().docinfo.internalDTD
    if definitions is not None and (
        definitions.entities() or next(root.iter(etree.Entity), 0) != 0
    ):
        raise InputError(f"{path.name} has entities, which are not read")
    document = _with_namespaces(root) if b"xmlns" in ascii_part else _Document(root, {}, {})
    return document._replace(is_large=items > limits.VALUES)


def _content(path: Path) -> bytes:
    limit = limits.RESULT_FILE_BYTES
    content = read_bytes(path, limit)
    if content.startswith(b"\x1f\x8b"):
        try:
            content = gzip.GzipFile(fileobj=io.BytesIO(content)).read(limit + 1)
        except (OSError, EOFError, zlib.error) as error:
            raise InputError(f"{path.name} is not whole XML ({error})") from None
    if len(content) > limit:
        raise InputError(f"{path.name} unpacks to over the limit of {limit:,} bytes")
    return content


def _with_namespaces(root: Any) -> _Document:
    """A prefix means what the root declares, or else the one thing that it means further down."""
    from lxml import etree

    declared: dict[str, set[str]] = {}
    for _, (prefix, namespace) in etree.iterwalk(root, events=("start-ns",)):
        declared.setdefault(prefix or "", set()).add(namespace)
    # XPath has no default namespace, so `//step` would find nothing in one.
    if declared.pop("", None):
        for element in root.iter(etree.Element):
            if element.prefix is None:
                element.tag = etree.QName(element).localname
    declared |= {prefix: {namespace} for prefix, namespace in root.nsmap.items() if prefix}
    return _Document(
        root,
        {prefix: min(meanings) for prefix, meanings in declared.items()},
        {prefix: sorted(meanings) for prefix, meanings in declared.items() if len(meanings) > 1},
    )


def _without_tokenize(xpath: str) -> str:
    call = _TOKENIZE.fullmatch(xpath)
    return call[1].strip() if call else xpath


def _texts(document: _Document, xpath: str, *, split_lists: bool) -> list[str]:
    texts: list[str] = []
    for node in document.select(_without_tokenize(xpath)):
        texts += _values_in(node, xpath, split_lists=split_lists)
        check_count(len(texts))
    return texts


def _places(document: _Document, along: str) -> list[str]:
    """A name may hold spaces, so only a single match is taken for a list."""
    nodes = document.select(_without_tokenize(along))
    if len(nodes) > 1 and not _TOKENIZE.fullmatch(along):
        return list(map(_text, nodes))
    return _texts(document, along, split_lists=True)


def _with_places_beside(
    document: _Document, xpath: str, along: str, output: Output
) -> tuple[list[str], list[str]]:
    texts, places = [], []
    for node in document.select(_without_tokenize(xpath), with_parents=True):
        values = _values_in(node, xpath, split_lists="count" not in output.reduce)
        texts += values
        places += [_beside(node, along, document)] * len(values)
        check_count(len(texts))
    return texts, places


def _values_in(node: Any, xpath: str, *, split_lists: bool) -> list[str]:
    """Numbers with spaces between them are a list, unless they could be one number too."""
    text = _text(node, between_children=" ")
    if _TOKENIZE.fullmatch(xpath):
        return _words(text)
    if not split_lists or not _SPACE.search(text):
        return [text]
    words = _words(text)
    if parse_number(words[0]) is None:
        return [text]
    if len(words) <= _MOST_GROUPS and parse_number(text) is not None:
        raise RunFailed(
            "output unclear",
            f"'{text[:40]}' may be several numbers or one; write tokenize({xpath}) for several, "
            f"or translate({xpath}, ' ', '') for one",
        )
    return words


def _words(text: str) -> list[str]:
    return limited(word[0] for word in _WORD.finditer(text))


def _beside(node: Any, along: str, document: _Document) -> str:
    """A bare name is the nearest attribute or child so called, of the element or one above it."""
    xpath = along
    if re.fullmatch(r"@?[\w:-]+", along):
        named = along if along.startswith("@") else f"@{along}|{along}"
        xpath = "|".join(f"ancestor-or-self::*[{named}][1]/{one}" for one in named.split("|"))
    element = _element(node)
    found = [] if element is None else document.select(xpath, element)
    if len(found) != 1:
        raise RunFailed(NOT_FOUND, f"`along` finds {len(found)} times '{along}' beside a value")
    return _text(found[0])


def _element(node: Any) -> Any:
    if hasattr(node, "tag"):
        return node
    return node.getparent() if hasattr(node, "getparent") else None


def _text(node: Any, between_children: str = "") -> str:
    if not hasattr(node, "tag"):
        return str(int(node) if isinstance(node, bool) else node).strip()
    return (between_children.join(node.itertext()) if len(node) else node.text or "").strip()


def _lines(document: _Document, xpath: str) -> str:
    elements = map(_element, document.select(_without_tokenize(xpath), with_parents=True))
    lines = [element.sourceline for element in elements if element is not None]
    return on_lines(lines) if lines else xpath


def _empty_sum(document: _Document, xpath: str) -> str:
    call = _SUM.fullmatch(xpath)
    if call and not document.select(call[1]):
        return f"nothing matches {call[1]}, so its sum is 0."
    return ""


def _check(output: Output) -> None:
    from lxml import etree

    for xpath in filter(None, (output.xpath, output.single_along)):
        try:
            etree.XPath(_without_tokenize(xpath))
        except (etree.XPathError, ValueError):
            raise InputError(f"'{xpath}' is no XPath; write it like //trip/@duration") from None


XML = Reader(_read, lambda output: f"match of '{output.xpath}'", _check, ("along",))
