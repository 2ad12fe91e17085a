import re
from pathlib import Path

import pytest

from reman_gym.interfaces.features import describe
from reman_gym.interfaces.rows.features import kinds

ROOT = Path(__file__).parents[1]
NAMES = (
    "tutorial",
    "environment",
    "baselines",
    "rules",
    "protocol",
    "own-methods",
    "disruptions",
    "instances",
    "planner",
)
PAGES = ["README.md", *(f"docs/{name}.md" for name in NAMES)]
SHORTENED = {"learn(20_000)": "learn(2_000)", "steps=300_000, validation=8": "steps=16_384, validation=1"}


@pytest.mark.parametrize("page", PAGES)
def test_the_pages_python_runs(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    code = "\n".join(re.findall(r"```python\n(.*?)```", (ROOT / page).read_text(encoding="utf-8"), re.DOTALL))
    for long, short in SHORTENED.items():
        code = code.replace(long, short)
    exec(code, {})
    assert capsys.readouterr().out


def test_the_planning_guide_can_be_followed(cli, monkeypatch):
    monkeypatch.setattr("reman_gym.evaluation.reporting.research._plots", lambda *_: ())
    page = (ROOT / "docs" / "planning.md").read_text(encoding="utf-8")
    for name, text in re.findall(r"`(\w+\.csv)`[^`]*```csv\n(.*?)```", page, re.DOTALL):
        Path(name).write_text(text)
    (book,) = re.findall(r"^BOOK=\((.*)\)", page, re.MULTILINE)
    lines = re.findall(r"^reman-gym (.*)", page, re.MULTILINE)
    for line in lines:
        code, _, err = cli(re.sub(r"planner\S*", "planner:evaluations=99", line).replace('"${BOOK[@]}"', book))
        assert code == 0, err
    assert len(lines) == 6 and Path("next.xlsx").exists()


def test_the_feature_tables_are_the_codes():
    page = (ROOT / "docs" / "environment.md").read_text(encoding="utf-8")
    for kind in kinds(disrupted=True):
        for feature in describe(kind):
            assert f"| `{feature.name}` | {feature.meaning} |" in page


def test_links_lead_somewhere():
    for page in [ROOT / "README.md", *(ROOT / "docs").rglob("*.md")]:
        for target in re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text(encoding="utf-8")):
            assert (page.parent / target).exists(), f"{page.name} links to {target}"
