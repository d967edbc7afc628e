"""`smtorch reproduce`: the papers' claims, rerun and judged."""

import argparse
import signal
import sys
from pathlib import Path

from smtorch.errors import InputError
from smtorch.files import program, shell_command

EXAMPLE = """smtorch reproduce --quick --out outputs/claims
smtorch reproduce sparse
smtorch reproduce --claim rbm.fig4_both"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("models", nargs="*", metavar="MODEL", help="papers to rerun (default: all)")
    parser.add_argument(
        "--claim", action="append", default=[], metavar="ID", help="only this claim; repeatable"
    )
    parser.add_argument("--quick", action="store_true", help="every claim, at reduced sizes")
    parser.add_argument(
        "--no-robustness", action="store_true", help="skip the other readings of assumed constants"
    )
    parser.add_argument("--seed", type=int, default=0, help="seed of every experiment (default: 0)")
    parser.add_argument(
        "--out",
        type=Path,
        metavar="DIR",
        help="where to write (default: a new folder in outputs/); an earlier reproduction's "
        "finished experiments are reused",
    )


def run(arguments: argparse.Namespace) -> int:
    from smtorch.reports.terminal import print_table
    from smtorch.reproduce.lab import Lab
    from smtorch.reproduce.papers import select_papers
    from smtorch.reproduce.report import shown_verdicts
    from smtorch.reproduce.run import open_folder, reproduce, set_aside_report
    from smtorch.reproduce.verdicts import FAILS
    from smtorch.training.folder import exclusive

    if arguments.seed < 0:
        raise InputError(f"--seed {arguments.seed} is negative. Use 0 or more.")
    papers = select_papers(arguments.models, arguments.claim)
    folder = open_folder(arguments.out)
    lab = Lab(arguments.quick, arguments.seed, folder / "experiments")
    previous_handler = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        with exclusive(folder):
            if earlier := set_aside_report(folder):
                print(f"The report that was here is now in {shell_command(earlier)}")
            chapters = reproduce(papers, lab, folder, not arguments.no_robustness)
    except KeyboardInterrupt:
        again = _command(arguments, folder)
        print(
            f"Interrupted. Finished experiments are kept. Go on with:\n  {again}", file=sys.stderr
        )
        return 130
    finally:
        signal.signal(signal.SIGTERM, previous_handler)

    verdicts = shown_verdicts(chapters)
    outcomes = [outcome for chapter in chapters for outcome in chapter.outcomes]
    if arguments.claim:
        each = [(o.claim.id, o.verdict, o.claim.kind, o.null_verdict) for o in outcomes]
        print_table(["claim", "verdict", "kind", "null verdict"], each)
    else:
        rows = [(c.model, *(c.counts[v] for v in verdicts), c.without_learning) for c in chapters]
        print_table(["paper", *verdicts, "holds without learning too"], rows)
        if uncounted := sum(len(chapter.uncounted) for chapter in chapters):
            print(f"Not counted: {uncounted} that are controls, or true by construction.")
    for outcome in outcomes:
        if outcome.verdict == FAILS and outcome.holds_under:
            others = "; ".join(outcome.holds_under)
            print(f"{outcome.claim.id} does not hold under our reading, but does under: {others}.")
    if lab.reused:
        print(f"{lab.reused} finished experiments were reused.")
    if lab.quick:
        print("These are reduced sizes. Run without --quick before quoting a verdict.")
    print(f"Report: {shell_command(folder / 'report.html')}")
    failures = [outcome for outcome in outcomes if outcome.failure is not None]
    for outcome in failures:
        print(f"error in {outcome.claim.id}: {outcome.error}", file=sys.stderr)
    return 1 if failures else 0


def _command(arguments: argparse.Namespace, folder: Path) -> str:
    words = [*arguments.models, *(f"--claim={claim}" for claim in arguments.claim)]
    words += ["--quick"] * arguments.quick + ["--no-robustness"] * arguments.no_robustness
    words += [f"--seed={arguments.seed}"] * bool(arguments.seed)
    return shell_command(program("smtorch"), "reproduce", *words, "--out", folder)
