"""The code in the README, the guide and the public docstrings runs as written."""

import doctest
from pathlib import Path

import pytest

import skentropy

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("doc/*.rst"))]
TEXTS = {page.name: page.read_text("utf-8").replace("```", "") for page in PAGES}


def run(test):
    flags = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
    return doctest.DocTestRunner(optionflags=flags).run(test)


@pytest.mark.parametrize("name", [name for name in TEXTS if ">>>" in TEXTS[name]])
def test_page(name):
    test = doctest.DocTestParser().get_doctest(TEXTS[name], {}, name, name, 0)
    assert run(test).failed == 0


# A public class's __module__ is not its methods', so pytest does not find these.
METHODS = [
    test
    for name in skentropy.__all__
    if isinstance(cls := getattr(skentropy, name), type)
    for test in doctest.DocTestFinder().find(cls, module=False, globs={})
    if test.examples and test.name != name
]


@pytest.mark.parametrize("test", METHODS, ids=lambda test: test.name)
def test_method_docstring(test):
    assert run(test).failed == 0
