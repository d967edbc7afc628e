"""Fill the marked parts of the manual from the settings and the claims.

python docs/generate.py [DIR], where DIR holds a full reproduction whose results replace the stored.
"""

import json
import re
import sys
from pathlib import Path

import pandas as pd

from smtorch.files import read_json, write_csv
from smtorch.models.base import Learner
from smtorch.papers.claim import Claim, Estimate, Paper
from smtorch.reproduce.papers import select_papers
from smtorch.reproduce.report import format_estimate
from smtorch.reproduce.verdicts import FAILS, HOLDS, NEEDS_DATA, PARTLY
from smtorch.training.configuration import compose_configuration
from smtorch.training.registry import class_of

DOCS = Path(__file__).resolve().parent
RESULTS = DOCS / "papers" / "verdicts.csv"
VERDICTS = (HOLDS, PARTLY, FAILS, NEEDS_DATA)


def store_results(folder: Path) -> None:
    record, claims = read_json(folder / "reproduce.json"), pd.read_csv(folder / "claims.csv")
    if record["quick"] or record["seed"] or not claims["verdict"].isin(VERDICTS).all():
        sys.exit(f"{folder} must hold a full reproduction at seed 0, without errors.")
    measured = pd.read_csv(folder / "measurements.csv").query("control.isna()")
    readings = pd.read_csv(folder / "robustness.csv").groupby("claim")["verdict"]
    table = claims.set_index("claim")[["model", "criterion", "verdict"]].assign(
        measured=measured.groupby("claim").apply(_quantities),
        robustness=readings.apply(lambda others: f"{(others == HOLDS).sum()} of {len(others)}"),
    )
    write_csv(RESULTS, table.reset_index())


def _quantities(rows: pd.DataFrame) -> str:
    return "; ".join(
        f"{row.quantity}: {format_estimate(Estimate(row.value, row.lower, row.upper))}"
        for row in rows.head(2).itertuples()
    )


def markdown_table(header: list[str], rows: list[list[object]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    cells = ([str(cell).replace("|", r"\|") for cell in line] for line in lines)
    return "\n".join(f"| {' | '.join(line)} |" for line in cells)


def constants(name: str) -> str:
    model = class_of(compose_configuration([f"model={name}"]).model, Learner)
    parts = []
    for group in (model.settings_type, *model.tasks):
        defaults = group().model_dump(mode="json")
        rows = [
            [
                f"`{group.prefix}{key}`",
                json.dumps(defaults[key]).strip('"'),
                field.json_schema_extra["source"],
                field.description,
            ]
            for key, field in group.model_fields.items()
        ]
        title = f"`task={group.name}`" if group in model.tasks else f"`model={name}`"
        parts.append(markdown_table([title, "Default", "Source", "Meaning"], rows))
    return "\n\n".join(parts)


def _verdict_row(claim: Claim, result: pd.Series) -> list[object]:
    survival = result["robustness"] and f" (holds in {result['robustness']} other readings)"
    return [
        f"`{claim.id}`",
        f"{claim.figure}. {claim.statement}",
        claim.paper_value,
        result["measured"],
        f"**{result['verdict']}**{survival}",
    ]


def verdicts(name: str, paper: Paper, results: pd.DataFrame) -> str:
    rows = [_verdict_row(claim, results.loc[claim.id]) for claim in paper.claims]
    reasons: dict[str, list[str]] = {}
    for claim in paper.claims:
        verdict = results.loc[claim.id, "verdict"]
        if verdict != HOLDS:
            reason = f"Needs {claim.needs_data}" if verdict == NEEDS_DATA else claim.why
            reasons.setdefault(reason.rstrip("."), []).append(f"`{claim.id}`")
    return "\n\n".join(
        [
            f"From `smtorch reproduce {name}`, on our reading of the paper, with 95% intervals. "
            "[Its report](../reproducing.md) adds every check, quantity and control.",
            markdown_table(["Claim", "Statement", "Paper", "Ours", "Verdict"], rows),
            "\n".join(f"- {', '.join(ids)}: {reason}." for reason, ids in reasons.items()),
        ]
    )


def counts(papers: dict[str, Paper], results: pd.DataFrame) -> str:
    tally = pd.crosstab(results["model"], results["verdict"], margins=True)
    tally = tally.reindex(columns=VERDICTS, fill_value=0)
    rows = [
        [f"`{name}`", f"[{paper.title}](docs/papers/{name}.md)", *tally.loc[name]]
        for name, paper in papers.items()
    ]
    rows.append(["", f"All {len(results)} claims", *tally.loc["All"]])
    return markdown_table(["`model=`", "Paper", *VERDICTS], rows)


def filled(page: Path, **parts: str) -> str:
    text = page.read_text(encoding="utf-8")
    for name, content in parts.items():
        before, _, after = re.split(rf"<!-- /?{name} -->", text)
        text = f"{before}<!-- {name} -->\n{content}\n<!-- /{name} -->{after}"
    return text


def pages() -> dict[Path, str]:
    """Each generated page, as it should read."""
    papers = select_papers()
    results = pd.read_csv(RESULTS, index_col="claim", keep_default_na=False)
    readme = DOCS.parent / "README.md"
    texts = {readme: filled(readme, verdicts=counts(papers, results))}
    for name, paper in papers.items():
        page = DOCS / "papers" / f"{name}.md"
        parts = {"constants": constants(name), "verdicts": verdicts(name, paper, results)}
        texts[page] = filled(page, **parts)
    return texts


if __name__ == "__main__":
    if sys.argv[1:]:
        store_results(Path(sys.argv[1]))
    for path, text in pages().items():
        path.write_text(text, encoding="utf-8", newline="\n")
