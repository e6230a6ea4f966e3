"""`xpath`: XPath 1.0 on an XML file, by lxml. Nothing outside the file is ever loaded."""

import gzip
import io
import re
import zlib
from pathlib import Path
from typing import Any

from sobolrep import limits
from sobolrep.errors import NOT_FOUND, InputError, RunFailed
from sobolrep.files.places import parse_place
from sobolrep.files.text import read_bytes
from sobolrep.readers.reader import Reader, Reading, cell_of, limited, on_lines
from sobolrep.spec.schema import Output


def _read(output: Output, path: Path) -> Reading:
    root = _parsed(path)
    found = _select(root, str(output.xpath), root)
    axis = None
    if (along := output.along) and along.startswith("/"):
        axis = [_text(node) for node in _select(root, along, root)]
    elif along:
        axis = [_beside(node, along, root) for node in found]
    elements = [element for element in map(_element, found) if element is not None]
    return Reading(
        [cell_of(_text(node)) for node in found],
        lambda: on_lines([e.sourceline for e in elements]) if elements else str(output.xpath),
        None if axis is None else [*map(parse_place, axis)],
    )


def _parsed(path: Path) -> Any:
    from lxml import etree

    limit = limits.RESULT_FILE_BYTES
    content = read_bytes(path, limit)
    parser = etree.XMLParser(resolve_entities=False, no_network=True, remove_comments=True)
    try:
        if content.startswith(b"\x1f\x8b"):
            content = gzip.GzipFile(fileobj=io.BytesIO(content)).read(limit + 1)
        if len(content) > limit:
            raise InputError(f"{path.name} unpacks to over the limit of {limit:,} bytes")
        root = etree.fromstring(content.lstrip(b" \t\r\n"), parser)
    except (etree.XMLSyntaxError, OSError, EOFError, zlib.error) as error:
        raise InputError(f"{path.name} is not whole XML ({error})") from None
    definitions = root.getroottree().docinfo.internalDTD
    if definitions is not None and (
        definitions.entities() or next(root.iter(etree.Entity), 0) != 0
    ):
        raise InputError(f"{path.name} has entities, which are not read")
    # XPath has no default namespace, so `//step` would find nothing in one.
    for element in root.iter(etree.Element) if b"xmlns=" in content.replace(b"\0", b"") else ():
        if element.prefix is None:
            element.tag = etree.QName(element).localname
    return root


def _select(context: Any, xpath: str, root: Any) -> list[Any]:
    from lxml import etree

    try:
        found = context.xpath(xpath, namespaces={k: v for k, v in root.nsmap.items() if k})
    except etree.XPathError as error:
        raise InputError(f"'{xpath}' cannot be followed ({error})") from None
    return limited(found) if isinstance(found, list) else [found]


def _beside(node: Any, along: str, root: Any) -> str:
    """A bare name is the nearest attribute or child so called, of the element or one above it."""
    xpath = along
    if re.fullmatch(r"@?[\w:-]+", along):
        named = along if along.startswith("@") else f"@{along}|{along}"
        xpath = "|".join(f"ancestor-or-self::*[{named}][1]/{one}" for one in named.split("|"))
    element = _element(node)
    found = [] if element is None else _select(element, xpath, root)
    if len(found) != 1:
        raise RunFailed(NOT_FOUND, f"`along` finds {len(found)} times '{along}' beside a value")
    return _text(found[0])


def _element(node: Any) -> Any:
    if hasattr(node, "tag"):
        return node
    return node.getparent() if hasattr(node, "getparent") else None


def _text(node: Any) -> str:
    if hasattr(node, "tag"):
        return "".join(node.itertext()).strip()
    return str(int(node) if isinstance(node, bool) else node)


def _check(output: Output) -> None:
    from lxml import etree

    for xpath in filter(None, (output.xpath, output.along)):
        try:
            etree.XPath(xpath)
        except (etree.XPathError, ValueError):
            raise InputError(f"'{xpath}' is no XPath; write it like //trip/@duration") from None


XML = Reader(_read, lambda output: f"match of '{output.xpath}'", _check, ("along",))
