"""The commands in the docs work as written.

A page's `sh` and `python` blocks run in order in one folder, which starts with a copy of examples/. A block with a
`title` is first written to that file. `console` blocks, which install or serve, do not run.

Bash reads each `sh` block, and hands every `ergatic` command to this process, which has its imports. Those of the
README, and those whose output is piped, get processes of their own.
"""

import os
import re
import shutil
import subprocess
import sys
from contextlib import chdir
from pathlib import Path

import pytest

import ergatic
from ergatic.cli.main import main

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r'^```(\w+)(?: title="([^"]+)")?\n(.*?)^```$', re.MULTILINE | re.DOTALL)
DEMO = "ergatic demo line --direct"
"""Many pages start with this, so it runs once and each gets a copy."""
RUNNERS = {"sh": ["bash", "-e", "-o", "pipefail", "-c"], "python": [sys.executable, "-c"]}
HAND_OVER = r"""exec 3>&1 4<&0 >&2
ergatic() { printf '%s\0' "$PWD" "$@" >&3; echo >&3; read -r code <&4; return "$code"; }
"""


def blocks(page):
    return [block for block in BLOCK.findall(page.read_text("utf-8")) if block[1] or block[0] in RUNNERS]


def run(language, body, folder):
    env = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    done = subprocess.run([*RUNNERS[language], body], cwd=folder, env=env, capture_output=True, text=True)
    assert done.returncode == 0, f"{body}\n{done.stdout[-2000:]}\n{done.stderr[-2000:]}"


def run_here(body, folder):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "encoding": "utf-8"}
    with subprocess.Popen([*RUNNERS["sh"], HAND_OVER + body], cwd=folder, **pipes) as shell:
        for line in shell.stdout:
            where, *words, _ = line.split("\0")
            with chdir(where):
                print(main(words), file=shell.stdin, flush=True)
    assert shell.returncode == 0, body


def test_a_command_that_fails_fails_its_page(tmp_path):
    with pytest.raises(AssertionError, match="no-such"):
        run_here("ergatic plan no-such.yaml\ntouch reached", tmp_path)
    assert not (tmp_path / "reached").exists()


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    folder = tmp_path_factory.mktemp("docs")
    run("sh", DEMO, folder)
    return folder / "line"


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page)], ids=lambda page: page.name)
def test_the_examples_run(page, tmp_path, request):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    for language, title, body in blocks(page):
        if title:
            (tmp_path / title).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / title).write_text(body, "utf-8")
            continue
        if body.startswith(DEMO):
            shutil.copytree(request.getfixturevalue("demo"), tmp_path / "line")
        if language == "sh" and page != PAGES[0] and not re.search(" [|>] ", body):
            run_here(body.removeprefix(DEMO), tmp_path)
        else:
            run(language, body.removeprefix(DEMO), tmp_path)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", BLOCK.sub("", page.read_text("utf-8"))):
        file = page.parent / target if target else page
        assert file.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", file.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]


def test_the_readme_leads_to_every_page():
    readme = PAGES[0].read_text("utf-8")
    assert [page.name for page in PAGES[1:] if f"docs/{page.name}" not in readme] == []


def test_the_public_api_is_the_documented_one():
    documented = re.findall(r"^\| `(\w+)", (ROOT / "docs/python.md").read_text("utf-8"), re.MULTILINE)
    assert sorted(documented) == sorted(ergatic.__all__)
