"""The manual's examples run, its links lead somewhere, and its generated parts are current."""

import re
import runpy
import shlex
from pathlib import Path

import pandas as pd
import pytest

from processes import skip_figures
from smtorch.cli import command_parser, main
from smtorch.reproduce.papers import select_papers
from smtorch.settings import Settings
from smtorch.training.configuration import compose_configuration

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
BLOCK = re.compile(r'^```(\w+)(?: title="(.*?)")?\n(.*?)^```', re.MULTILINE | re.DOTALL)
HERE_DOCUMENT = re.compile(r"^cat > (\S+) <<'(\w+)'\n(.*?)^\2\n", re.MULTILINE | re.DOTALL)
COMMAND = re.compile(r"^(?:smtorch |python -m smtorch |python scripts/(\w+)\.py )(.*)")
LARGEST = {"epochs": 5, "trials": 2000}

pytestmark = pytest.mark.filterwarnings("ignore:::lightning")
every_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))


def words_of(line):
    match = COMMAND.match(line)
    return match and shlex.split(f"{match[1] or ''} {match[2]}", comments=True)


def write(name, text):
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    Path(name).write_text(text, encoding="utf-8")


def run_commands(script):
    for name, _, text in HERE_DOCUMENT.findall(script):
        write(name, text)
    with pytest.MonkeyPatch.context() as patch:
        skip_figures(patch.setattr)
        for line in HERE_DOCUMENT.sub("", script).replace("\\\n", "").splitlines():
            assert main(words_of(line)) == 0, line


def parse_commands(script):
    """A `console` block is too slow to run, or needs the reader's own files."""
    for name, *rest in filter(None, map(words_of, script.replace("\\\n", "").splitlines())):
        arguments = command_parser(name).parse_intermixed_args(rest)
        if name == "train":
            compose_configuration([word.partition(",")[0] for word in arguments.overrides])


@every_page
def test_the_examples_run(page, tmp_path, monkeypatch):
    validate = Settings.__init__

    def reduced(self, **values):
        validate(self, **values | {k: min(values[k], n) for k, n in LARGEST.items() if k in values})

    monkeypatch.setattr(Settings, "__init__", reduced)
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    namespace = {}
    for language, file_name, text in BLOCK.findall(page.read_text(encoding="utf-8")):
        if file_name:
            write(file_name, text)
        elif language == "python":
            exec(compile(text, page.name, "exec"), namespace)
        elif language == "bash":
            run_commands(text)
        elif language == "console":
            parse_commands(text)


@every_page
def test_the_links_lead_somewhere(page):
    prose = BLOCK.sub("", page.read_text(encoding="utf-8"))
    for name, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose):
        target = page.parent / name if name else page
        assert target.exists(), name
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_the_pages_can_be_followed_one_after_another():
    text = "\n".join(page.read_text(encoding="utf-8") for page in PAGES)
    folders = re.findall(r"^smtorch .*(?:output_dir=|--out )(\S+)", text, re.MULTILINE)
    assert folders and sorted(folders) == sorted(set(folders))


def test_the_generated_parts_follow_the_settings_and_the_claims():
    generator = runpy.run_path(str(ROOT / "docs" / "generate.py"))
    for page, text in generator["pages"]().items():
        assert page.read_text(encoding="utf-8") == text, "Run python docs/generate.py"
    stored = pd.read_csv(generator["RESULTS"], index_col="claim")
    claims = [claim for paper in select_papers().values() for claim in paper.claims]
    assert stored["criterion"].to_dict() == {claim.id: claim.criterion for claim in claims}
    unexplained = [claim.id for claim in claims if claim.checks and not claim.why]
    assert set(stored.loc[unexplained, "verdict"]) == {"holds"}
