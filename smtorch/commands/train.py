"""`smtorch train`: one run, a sweep, or the rest of either."""

import argparse
from pathlib import Path

from smtorch.errors import InputError

EXAMPLE = """smtorch train model=rbm task=gain_field
smtorch train -m model=sparse model.threshold=-1,1,3 seed=0,1,2 hydra/launcher=joblib
smtorch train resume=outputs/RUN_DIR"""

# What may differ when a run goes on: where it runs, but not what it computes.
_FREE_ON_RESUME = ("resume", "hardware", "checkpoint_seconds", "hydra/launcher", "hydra.launcher")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "overrides",
        nargs="*",
        metavar="KEY=VALUE",
        help="Hydra overrides: model, task, experiment, hardware, seed, runs, output_dir, resume, "
        "or any setting that --cfg job shows",
    )
    parser.add_argument(
        "-m", "--multirun", action="store_true", help="sweep over comma-separated values"
    )
    add_config_dir(parser)
    parser.add_argument("-c", "--cfg", choices=["job"], help="print the configuration and stop")


def add_config_dir(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "-cd",
        "--config-dir",
        action="append",
        default=[],
        metavar="DIR",
        help="a folder with your own model/, task/ or experiment/ files; repeatable",
    )


def run(arguments: argparse.Namespace) -> int:
    from smtorch.training import configuration

    overrides = configuration.quote_paths(arguments.overrides, arguments.multirun)
    if any(o.startswith("resume=") and o != "resume=null" for o in overrides):
        return _resume(overrides)
    overrides += configuration.search_path(arguments.config_dir)
    if arguments.multirun and not arguments.cfg:
        from smtorch.training import sweep

        return sweep.start(overrides)
    composed = configuration.compose_configuration(overrides)
    if arguments.cfg:
        print(composed.as_yaml(), end="")
        return 0
    from smtorch.training import single

    return single.start(composed, overrides)


def _resume(overrides: list[str]) -> int:
    from smtorch.training.configuration import compose_configuration

    for override in overrides:
        if not override.startswith(_FREE_ON_RESUME):
            raise InputError(
                f"{override} cannot go with resume=, which finishes a run as it began. "
                "Leave it out, or start a new run."
            )
    changes = [override for override in overrides if not override.startswith("resume=")]
    named = compose_configuration([o for o in overrides if o not in changes]).resume
    folder = Path(str(named)).expanduser()
    if (folder / "sweep.json").is_file():
        from smtorch.training import sweep

        return sweep.resume(folder, changes)
    from smtorch.training import single

    return single.resume(folder, changes)
