"""What the manual shows is run, page by page, in one folder.

A fence marked `sh` or `python` is run. One marked `yaml` is a spec: with a file name it is written,
and without one it must validate once it is given some inputs. Any other fence with a file name is
written too. `console` marks what cannot run here; its flags are still checked.

Each line of `sh` is run by itself. Most of a short command's time goes on loading libraries, so a
plain `sobolrep` command is run in this process, except in the README.
"""

import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest
from helpers import ROOT, uniform

from sobolrep.cli import main
from sobolrep.spec.load import load_spec
from sobolrep.spec.schema import Spec
from sobolrep.spec.source import parse_yaml

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
FENCE = re.compile(r"^```(\w*)(?: +(\S+))?\n(.*?)^```$", re.MULTILINE | re.DOTALL)
PLAIN_COMMAND = re.compile(r"sobolrep [\w ./,=-]+(#.*)?")
every_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)


def run(*command):
    result = subprocess.run(command, capture_output=True, text=True)
    assert result.returncode == 0, command[-1] + "\n" + result.stderr


@pytest.mark.slow
@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if re.search("```(sh|python|yaml)", page.read_text("utf-8"))],
    ids=lambda page: page.stem,
)
def test_commands_and_specs(cli, monkeypatch, page):
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    for language, name, text in FENCE.findall(page.read_text("utf-8")):
        if name:
            Path(name).write_text(text, "utf-8")
        elif language == "yaml":
            assert load_spec(
                {"inputs": {name: uniform() for name in "abc"}} | parse_yaml(text, page.name).data
            )
        elif language == "python":
            run(sys.executable, "-c", text)
        elif language == "sh":
            for line in text.replace("\\\n", "").splitlines():
                if page.stem != "README" and PLAIN_COMMAND.fullmatch(line):
                    cli(*shlex.split(line, comments=True)[1:])
                else:
                    run("bash", "-ec", line)


@every_page
def test_links_and_flags_exist(page):
    text = page.read_text("utf-8")
    assert all(
        (page.parent / target).exists() for target in re.findall(r"\]\((?!http)([^)#]+)", text)
    )
    for command, rest in re.findall(r"(?:^|`)sobolrep ([a-z]+)([^`\n#|]*)", text, re.MULTILINE):
        if " --" in rest:
            known = {
                flag
                for option in main.commands[command].params
                for flag in (*option.opts, *option.secondary_opts)
            }
            assert set(re.findall(r" (--[a-z-]+)", rest)) <= known


def test_the_readme_lists_every_page():
    assert all(f"(docs/{page.name})" in PAGES[0].read_text("utf-8") for page in PAGES[1:])


@pytest.mark.slow
def test_the_site_builds_with_sound_links_and_can_be_searched():
    command = [sys.executable, "-m", "mkdocs", "build", "-f", ROOT / "mkdocs.yml"]
    result = subprocess.run([*command, "-d", Path("site").absolute()], capture_output=True)
    assert result.returncode == 0, result.stderr.decode()
    assert "replicated design" in Path("site/search/search_index.json").read_text("utf-8")
    assert not [page for page in Path("site").rglob("*.html") if "```" in page.read_text("utf-8")]


def test_the_reference_names_every_key():
    schema, words = (
        Spec.model_json_schema(),
        set(re.findall(r"\w+", (ROOT / "docs" / "spec.md").read_text("utf-8"))),
    )
    assert {
        key for part in (schema, *schema["$defs"].values()) for key in part["properties"]
    } <= words
