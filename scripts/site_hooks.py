"""For MkDocs: the pages are written to read well as plain Markdown, and are adapted here."""

import re
from pathlib import Path
from typing import Any

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files

_NAMED_FENCE = re.compile(r"^```(\w+) +(\S+)$", re.MULTILINE)


def on_files(files: Files, config: MkDocsConfig) -> Files:
    """The README is the front page."""
    readme = Path(config.config_file_path).with_name("README.md").read_text("utf-8")
    files.append(File.generated(config, "index.md", content=readme.replace("](docs/", "](")))
    return files


def on_page_markdown(markdown: str, **_: Any) -> str:
    """A fence's file name goes above it."""
    return _NAMED_FENCE.sub(r"**`\2`**\n\n```\1", markdown)
