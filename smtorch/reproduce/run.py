"""A reproduction: run the experiments, judge the claims, and write the report."""

from collections.abc import Mapping
from datetime import datetime
from pathlib import Path

from smtorch import __version__
from smtorch.files import check_version, new_output_folder, read_json, write_json, writing
from smtorch.papers.claim import Paper
from smtorch.reproduce.lab import Lab
from smtorch.reproduce.report import RESULTS, Chapter, Section, write_figure, write_report
from smtorch.reproduce.verdicts import Challenges, challenges_of, experiments_of, judge
from smtorch.training.run import quiet_and_repeatable

FORMAT_VERSION = 2
RECORD = "reproduce.json"


def open_folder(path: Path | None) -> Path:
    """A new folder, or that of an earlier reproduction, whose experiments can then be reused."""
    if path is not None and (record := path.expanduser() / RECORD).is_file():
        check_version(read_json(record).get("format_version"), FORMAT_VERSION, record)
        return new_output_folder(path, ())
    return new_output_folder(path, RESULTS, "reproduce")


def set_aside_report(folder: Path) -> Path | None:
    """Move a finished report out of the way, since no result is ever overwritten."""
    if not (folder / "claims.csv").exists():
        return None
    earlier = folder / "earlier" / f"{datetime.now():%Y%m%d-%H%M%S-%f}"
    with writing(earlier):
        earlier.mkdir(parents=True)
        for name in (*RESULTS, RECORD):
            if (folder / name).exists():
                (folder / name).rename(earlier / name)
    return earlier


def reproduce(
    papers: Mapping[str, Paper], lab: Lab, folder: Path, robustness: bool = True
) -> list[Chapter]:
    record = {"format_version": FORMAT_VERSION, "smtorch": __version__}
    write_json(folder / RECORD, record | {"quick": lab.quick, "seed": lab.seed})
    claims = [(claim, paper) for paper in papers.values() for claim in paper.claims]
    challenges = {claim.id: challenges_of(claim, paper, lab, robustness) for claim, paper in claims}
    experiments = [
        experiment
        for claim, _ in claims
        for experiment in experiments_of(claim, lab, challenges[claim.id])
    ]
    with quiet_and_repeatable(), lab.running(experiments):
        chapters = [
            Chapter(name, paper, _sections(paper, lab, challenges, folder))
            for name, paper in papers.items()
        ]
    write_report(chapters, lab, folder)
    return chapters


def _sections(
    paper: Paper, lab: Lab, challenges: Mapping[str, Challenges], folder: Path
) -> list[Section]:
    sections: dict[str | None, Section] = {}
    for claim in paper.claims:
        outcome, plot = judge(claim, lab, challenges[claim.id]), claim.plot
        section = sections.setdefault(plot.id if plot else None, Section(plot))
        section.outcomes.append(outcome)
        if plot is not None and section.picture is None:
            try:
                section.table, section.picture = write_figure(plot, lab, folder)
            except Exception as error:
                outcome.failure = outcome.failure or error
    return sorted(sections.values(), key=lambda section: section.plot is None)
