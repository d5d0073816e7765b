"""The code in the README and the guide runs as written."""

import doctest
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("doc/*.rst"))]
TEXTS = {page.name: page.read_text("utf-8").replace("```", "") for page in PAGES}


def run(test):
    flags = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
    return doctest.DocTestRunner(optionflags=flags).run(test)


@pytest.mark.parametrize(
    "name",
    [
        pytest.param(name, marks=() if name == "README.md" else pytest.mark.slow)
        for name in TEXTS
        if ">>>" in TEXTS[name]
    ],
)
def test_page(name):
    test = doctest.DocTestParser().get_doctest(TEXTS[name], {}, name, name, 0)
    assert run(test).failed == 0
