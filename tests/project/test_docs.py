"""The manual's code, links and list of options."""

import re
from pathlib import Path

import pytest
from cobaya.yaml import yaml_load_file

from cobaya_xicopula.studies import init

pytestmark = pytest.mark.slow

ROOT = Path(__file__).resolve().parents[2]
MANUAL = "".join(page.read_text("utf-8") for page in sorted(ROOT.glob("docs/*.md")))


def test_the_python_examples_run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    init(".")
    for code in re.findall(
        r"```python\n(.*?)```", (ROOT / "docs/options.md").read_text("utf-8"), re.DOTALL
    ):
        exec(code, {})
    printed = re.findall(r"^\d+\.\d+$", capsys.readouterr().out, re.MULTILINE)
    assert len(printed) == 4


@pytest.mark.parametrize(
    "path", sorted(ROOT.glob("cobaya_xicopula/**/*.yaml")), ids=lambda p: p.stem
)
def test_every_option_is_described(path):
    options = set(yaml_load_file(str(path))) - {"speed", "stop_at_error"}
    assert {name for name in options if f"`{name}`" not in MANUAL} == set()


@pytest.mark.parametrize(
    "page", [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))], ids=lambda p: p.stem
)
def test_every_link_has_a_target(page):
    for name, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / name if name else page
        assert target.is_file(), name
        if anchor:
            titles = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", t).lower().replace(" ", "-") for t in titles]
