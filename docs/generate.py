"""Fill the marked parts of the manual from the settings and the claims.

python docs/generate.py [DIR], where DIR holds a full reproduction whose results replace the stored.
"""

import json
import re
import sys
from collections.abc import Callable, Iterable
from pathlib import Path

import pandas as pd

from smtorch.files import read_json, write_csv
from smtorch.models.base import Learner
from smtorch.papers.claim import Claim, Estimate, Paper
from smtorch.reproduce.papers import select_papers
from smtorch.reproduce.report import format_estimate
from smtorch.reproduce.verdicts import FAILS, HOLDS, NEEDS_DATA, PARTLY, UNTESTABLE
from smtorch.tasks.visuomotor_rotation import VisuomotorRotation
from smtorch.training.configuration import compose_configuration
from smtorch.training.registry import class_of

DOCS = Path(__file__).resolve().parent
RESULTS = DOCS / "papers" / "verdicts.csv"
VERDICTS = (HOLDS, PARTLY, FAILS, UNTESTABLE, NEEDS_DATA)


def store_results(folder: Path) -> None:
    record, claims = read_json(folder / "reproduce.json"), pd.read_csv(folder / "claims.csv")
    if record["quick"] or record["seed"] or not claims["verdict"].isin(VERDICTS).all():
        sys.exit(f"{folder} must hold a full reproduction at seed 0, without errors.")
    measured = pd.read_csv(folder / "measurements.csv").query("control.isna()")
    readings = pd.read_csv(folder / "robustness.csv").groupby("claim")
    kept = ["model", "kind", "criterion", "verdict", "null_verdict"]
    table = claims.set_index("claim")[kept].assign(
        measured=measured.groupby("claim").apply(_quantities),
        readings=readings.apply(
            lambda rows: json.dumps(
                dict(rows[["reading", "verdict"]].to_numpy()), ensure_ascii=False
            )
        ),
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
    # The task that every network shares has its own page, but for the paper that it comes from.
    tasks = [model.tasks[0], *(task for task in model.tasks[1:] if task is not VisuomotorRotation)]
    for group in (model.settings_type, *tasks):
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


def _readings(result: pd.Series, *verdicts: str) -> list[str]:
    """The other readings that were tried, or those of them with one of `verdicts`."""
    tried = json.loads(result["readings"] or "{}")
    return [label for label, verdict in tried.items() if verdict in (verdicts or VERDICTS)]


def _verdict_row(claim: Claim, result: pd.Series) -> list[object]:
    tried, held = _readings(result), _readings(result, HOLDS)
    verdict = f"**{result['verdict']}**"
    if held and result["verdict"] != HOLDS:
        verdict += " under our reading"
    if tried:
        verdict += f" (holds in {len(held)} of {len(tried)} other readings)"
    null = result["null_verdict"]
    return [
        f"`{claim.id}`" + ("" if claim.kind == "claim" else f" ({claim.kind})"),
        f"{claim.figure}. {claim.statement}",
        claim.paper_value,
        result["measured"],
        verdict,
        "**holds without learning**" if null == result["verdict"] == HOLDS else null,
    ]


def _reason(claim: Claim, result: pd.Series) -> str:
    if claim.needs_data:
        return f"Needs {claim.needs_data}."
    if result["verdict"] in (HOLDS, UNTESTABLE):
        return claim.untestable
    parts = [f"“{claim.quote.words}” ({claim.quote.place})."] if claim.quote else []
    parts.append(claim.why)
    lists = {"It holds under": _readings(result, HOLDS)}
    if result["verdict"] == FAILS:
        lists["It partly holds under"] = _readings(result, PARTLY)
        lists["It does not hold under"] = _readings(result, FAILS)
    parts += [f"{lead}: {'; '.join(labels)}." for lead, labels in lists.items() if labels]
    return " ".join(parts)


def _notes(claims: Iterable[Claim], note: Callable[[Claim], str]) -> str:
    """A list, in which claims with the same note share an entry."""
    notes: dict[str, list[str]] = {}
    for claim in claims:
        notes.setdefault(note(claim), []).append(f"`{claim.id}`")
    return "\n".join(f"- {', '.join(ids)}: {text}" for text, ids in notes.items() if text)


def verdicts(name: str, paper: Paper, results: pd.DataFrame) -> str:
    def table(counted: bool) -> str:
        claims = (claim for claim in paper.claims if (claim.kind == "claim") == counted)
        rows = [_verdict_row(claim, results.loc[claim.id]) for claim in claims]
        header = ["Claim", "Statement", "Paper", "Ours", "Verdict", "Null"]
        return markdown_table(header, rows) if rows else ""

    nulls = [*paper.nulls, *(null for claim in paper.claims for null in claim.nulls)]
    sections = {
        "Not counted: controls, and what is true by construction": table(counted=False),
        "Why some fall short": _notes(paper.claims, lambda c: _reason(c, results.loc[c.id])),
        "Criteria that changed after their result was known": _notes(
            paper.claims, lambda claim: claim.revised
        ),
    }
    return "\n\n".join(
        [
            f"From `smtorch reproduce {name}`, on our reading of the paper, with 95% intervals. "
            "[Its report](../reproducing.md) adds every check, quantity and control. The nulls "
            f"are: {'; '.join(dict.fromkeys(null.label for null in nulls))}.",
            table(counted=True),
            *(f"### {title}\n\n{text}" for title, text in sections.items() if text),
        ]
    )


def counts(papers: dict[str, Paper], results: pd.DataFrame) -> str:
    def tally(claims: pd.DataFrame) -> list[object]:
        holding = claims[claims["verdict"] == HOLDS]
        without_learning = (holding["null_verdict"] == HOLDS).sum()
        others = ((claims["verdict"] == verdict).sum() for verdict in VERDICTS[1:])
        return [f"{len(holding)} ({without_learning})", *others]

    claims = results[results["kind"] == "claim"]
    rows = [
        [
            f"`{name}`",
            f"[{paper.title}](docs/papers/{name}.md)",
            *tally(claims[claims["model"] == name]),
        ]
        for name, paper in papers.items()
    ]
    rows.append(["", f"All {len(claims)} claims", *tally(claims)])
    header = ["`model=`", "Paper", "holds (also without learning)", *VERDICTS[1:]]
    return markdown_table(header, rows)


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
