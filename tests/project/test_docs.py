"""Runs the manual's examples: each page's blocks in order, in an empty folder.

`sh` and `python` blocks run, `toml` blocks load as scenarios, and a block under <!-- file: NAME --> is saved.
`console` blocks need a person, other hosts or minutes, so only their layercast commands are parsed.
"""

import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

from layercast.scenario.types import VERSION
from testbed.commands.arguments import parse_arguments
from testbed.scenarios.file import load_scenario

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^(?:<!-- file: (\S+) -->\n+)?```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)


def blocks(page):
    return BLOCK.findall(page.read_text(encoding="utf-8"))


def pages_with(*languages):
    return [
        pytest.param(page, id=page.name) for page in PAGES if any(b[1] in languages for b in blocks(page))
    ]


@pytest.mark.parametrize("page", pages_with("sh", "python", "toml"))
def test_the_examples_run(page, tmp_path):
    env = {**os.environ, "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    runners = {"sh": ["sh", "-ec"], "python": [sys.executable, "-c"]}
    for name, language, text in blocks(page):
        if name or language == "toml":
            (tmp_path / (name or "example.toml")).write_text(text, encoding="utf-8")
        if language == "toml":
            assert load_scenario(tmp_path / (name or "example.toml")).version == VERSION
        elif language in runners and not name:
            done = subprocess.run(
                [*runners[language], text], cwd=tmp_path, env=env, capture_output=True, text=True
            )
            assert done.returncode == 0, f"{text}\n{done.stderr}"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_three_words_keep_one_sense(page):
    prose = " ".join(re.sub(r"`[^`]*`|\]\([^)]*\)", "", BLOCK.sub("", page.read_text("utf-8"))).split())
    other_senses = r"\b(a|the|its|their|each|with|without) reports?\b|noise floor|group of users|user group"
    assert not re.search(other_senses, prose.replace("Open the report", ""), re.IGNORECASE)


def test_the_commands_that_cannot_run_here_are_well_formed():
    texts = [text for page in PAGES for _, language, text in blocks(page) if language == "console"]
    commands = re.findall(r"^(?:\$ )?layercast (\w.*)$", "".join(texts).replace("\\\n", " "), re.MULTILINE)
    assert len(commands) > 5
    for command in commands:
        words = shlex.split(command, comments=True)
        assert parse_arguments(words).command == words[0]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(encoding="utf-8").lower(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading).replace(" ", "-") for heading in headings]
