"""`smtorch plan`: what an experiment could show, before it is run."""

from __future__ import annotations

import argparse
import textwrap
from pathlib import Path
from typing import TYPE_CHECKING

from smtorch.errors import InputError
from smtorch.tables import options

if TYPE_CHECKING:
    import pandas as pd

    from smtorch.planning.study import Plan, Request

EXAMPLE = """smtorch plan protocol.yaml --participants 20 --difference width=5 --out plan
smtorch plan one_target one_target_probes --out designs
smtorch plan relearning --method hierarchical --like pilot_fit"""

_SIMULATIONS, _SAMPLED_SIMULATIONS = 200, 100


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "protocols",
        nargs="+",
        metavar="PROTOCOL",
        help="a table, YAML blocks, or a shipped protocol's name; several are compared",
    )
    add("--out", type=Path, metavar="DIR", help="folder for the results (default: in outputs/)")
    add("--participants", type=int, default=20, metavar="N", help="people per group (default: 20)")
    add(
        "--method",
        default="least_squares",
        metavar="NAME",
        help="how the study will be fitted: least_squares (the default), likelihood or "
        "hierarchical. The last two plan with real people's noise",
    )
    add(
        "--terms",
        choices=["auto", "none"],
        help="add a model for each term that a protocol identifies (default: auto, but none "
        "under least squares)",
    )
    add(
        "--model",
        action="append",
        default=[],
        metavar="NAME",
        help="repeatable, with any terms, as in two_rate+error_limit (default: one_state, "
        "narrow, narrow_broad, two_rate; also: network)",
    )
    add(
        "--simulations",
        type=int,
        metavar="N",
        help=f"simulated people per model (default: {_SIMULATIONS}, "
        f"{_SAMPLED_SIMULATIONS} under a sampling method, or --participants if more)",
    )
    add("--seed", type=int, default=0, help="(default: 0)")
    add = parser.add_argument_group("the assumed truth").add_argument
    add("--like", type=Path, metavar="FIT_DIR", help="take it from a pilot's fit")
    for flag, explanation in (
        ("--truth", "a parameter's mean over people, as in width=23"),
        ("--spread", "a parameter's standard deviation between people"),
        ("--difference", "a group difference to detect (default: a quarter more learning)"),
    ):
        add(
            flag,
            action="append",
            default=[],
            metavar="NAME=VALUE",
            help=f"{explanation}; repeatable",
        )
    add("--motor-noise", type=float, metavar="DEGREES", help="SD of each reach (least squares: 3)")
    add(
        "--process-noise",
        type=float,
        metavar="DEGREES",
        help="SD of drift a trial (least squares: 0.2)",
    )
    options.add_arguments(parser, behaviour=False)


def run(arguments: argparse.Namespace) -> int:
    from smtorch.files import new_output_folder, saving
    from smtorch.planning.report import RESULTS, write_plan
    from smtorch.planning.study import check_request, run_plan

    request = _request(arguments)
    check_request(request)
    folder = new_output_folder(arguments.out, RESULTS, "plan")
    for name, protocol in request.protocols.items():
        for note in protocol.attrs.get("notes", []):
            print(f"{name}: {note}")
    plan = run_plan(request)
    with saving(folder, RESULTS):
        write_plan(plan, folder)
    _print_advice(plan)
    print(
        f"\nFrom {request.simulations} simulated people per model and {request.studies} studies "
        "per group size; +/- is the Monte Carlo error."
    )
    print(f"Report: {folder / 'report.html'}")
    return 0


def _request(arguments: argparse.Namespace) -> Request:
    from smtorch.fitting.behaviour.schedule import schedule_of
    from smtorch.fitting.inference.methods import hand_unit
    from smtorch.fitting.options import FitOptions
    from smtorch.planning.pilot import read_pilot
    from smtorch.planning.population import Pilot, populations
    from smtorch.planning.study import Request, choose_differences, choose_models

    pilot = read_pilot(arguments.like) if arguments.like else Pilot()
    fitting, protocols = (
        FitOptions(method=arguments.method, terms=arguments.terms),
        _protocols(arguments),
    )
    schedules = list(map(schedule_of, protocols.values()))
    index = options.layout_from_arguments(arguments).measure == "index"
    unit = hand_unit(schedules) if index else 1.0
    truth = populations(
        choose_models(arguments.model, pilot, schedules if fitting.tries_terms else (), index),
        pilot,
        dict(_values("--truth", arguments.truth)),
        dict(_values("--spread", arguments.spread)),
        arguments.motor_noise,
        arguments.process_noise,
        fitting.sampled,
        unit,
    )
    sizes = _values("--difference", arguments.difference)
    simulations = arguments.simulations
    if simulations is None:
        simulations = max(
            _SAMPLED_SIMULATIONS if fitting.sampled else _SIMULATIONS, arguments.participants
        )
    return Request(
        protocols=protocols,
        populations=truth,
        differences=choose_differences(sizes, truth, pilot.best_model),
        participants=arguments.participants,
        simulations=simulations,
        seed=arguments.seed,
        method=fitting.method,
        index=index,
        hand_unit=unit,
    )


def _protocols(arguments: argparse.Namespace) -> dict[str, pd.DataFrame]:
    """Each protocol under its file's name, or under its whole path if names clash."""
    from smtorch.tables.protocol import read_protocol

    sources = list(dict.fromkeys(arguments.protocols))
    names = [Path(source).stem for source in sources]
    layout = options.layout_from_arguments(arguments)
    return {
        name if names.count(name) == 1 else source: read_protocol(source, arguments.seed, layout)
        for name, source in zip(names, sources, strict=True)
    }


def _values(flag: str, texts: list[str]) -> list[tuple[str, float]]:
    values = []
    for text in texts:
        name, _, value = text.partition("=")
        try:
            values.append((name.strip(), float(value)))
        except ValueError:
            raise InputError(f"{flag} takes NAME=NUMBER, as in width=5, not {text!r}.") from None
    return values


def _print_advice(plan: Plan) -> None:
    from smtorch.planning.advice import advise, compare_designs

    for heading, sentences in [*advise(plan).items(), ("Side by side", compare_designs(plan))]:
        if sentences:
            print(f"\n{heading}")
        for sentence in sentences:
            print(
                textwrap.fill(f"- {sentence}", 96, subsequent_indent="  ", break_on_hyphens=False)
            )
