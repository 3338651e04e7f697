"""Every snippet in the README and the manual runs, each page from top to bottom."""

import doctest
import importlib
import re
import shlex
import subprocess
from pathlib import Path

import pytest

from geot_sklearn.cli._main import main

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
SNIPPET = re.compile(r"^```(\S*)\n(.*?)^```", re.MULTILINE | re.DOTALL)


def run_command(line):
    program, *arguments = shlex.split(line.removeprefix("$ "))
    if program == "make":  # these would run this very test, so make only works out the steps
        subprocess.run(
            ["make", "--dry-run", *arguments], cwd=ROOT, check=True, capture_output=True
        )
    else:
        assert (program, main(arguments)) == ("geot-sklearn", 0)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_page(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text, namespace = page.read_text("utf-8"), {}
    for language, code in SNIPPET.findall(text):
        if language == "python":
            exec(compile(code, page.name, "exec"), namespace)
        elif language == "pycon":
            test = doctest.DocTestParser().get_doctest(code, namespace, page.name, None, 0)
            runner = doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE)
            assert not runner.run(test, clear_globs=False).failed
            namespace = test.globs
        elif language == "console":
            for line in code.replace("\\\n", " ").splitlines():
                run_command(line)
        else:
            assert language == "{toctree}"
    for link in re.findall(r"\]\((?!https:)([^)#]+)", SNIPPET.sub("", text)):
        assert (page.parent / link).exists(), link


@pytest.mark.parametrize(
    "package",
    [
        "",
        ".costs",
        ".datasets",
        ".io",
        ".mapping",
        ".model_selection",
        ".models",
        ".nn",
        ".plotting",
    ],
)
def test_public_names_have_an_example_and_a_page(package):
    module = importlib.import_module(f"geot_sklearn{package}")
    listed = (ROOT / "docs/api.rst").read_text("utf-8").split()
    for name in module.__all__:
        assert (">>>" in getattr(module, name).__doc__, name in listed) == (True, True), name
