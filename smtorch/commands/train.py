"""`smtorch train`: one run, a sweep, or the rest of either."""

import argparse
import sys
from pathlib import Path
from typing import TYPE_CHECKING

from smtorch.errors import InputError, suggest

if TYPE_CHECKING:
    from smtorch.training.composing import Composer
    from smtorch.training.configuration import Configuration

EXAMPLE = """smtorch train model=rbm task=gain_field
smtorch train -m model=sparse model.threshold=-1,1,3 seed=0,1,2 hydra/launcher=joblib
smtorch train resume=outputs/RUN_DIR
smtorch train start_from=outputs/RUN_DIR task=visuomotor_rotation"""

# What may differ when a run goes on: where it runs, but not what it computes.
_FREE_ON_RESUME = (
    *("resume", "hardware", "checkpoint_seconds"),
    *("hydra/launcher", "hydra.launcher", "hydra.searchpath"),
)
_TOPICS = ("all", "config", "defaults", "defaults-tree", "plugins", "searchpath")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "overrides",
        nargs="*",
        metavar="KEY=VALUE",
        help="Hydra overrides: model, task, experiment, hardware, seed, runs, output_dir, resume, "
        "start_from, or any setting that --cfg job shows",
    )
    parser.add_argument(
        "-m", "--multirun", action="store_true", help="sweep over comma-separated values"
    )
    add_config_dir(parser)
    parser.add_argument(
        "-cn",
        "--config-name",
        default="train",
        metavar="NAME",
        help="your own top-level file, in place of train.yaml",
    )
    parser.add_argument(
        "-cp",
        "--config-path",
        metavar="DIR",
        help="a config folder that comes before smtorch's own",
    )
    parser.add_argument(
        "-c", "--cfg", choices=["job", "hydra", "all"], help="print the configuration and stop"
    )
    parser.add_argument("-p", "--package", metavar="KEY", help="with --cfg, print only this part")
    parser.add_argument("--resolve", action="store_true", help="with --cfg, fill in each ${...}")
    parser.add_argument(
        "-i",
        "--info",
        nargs="?",
        const="all",
        metavar="TOPIC",
        help=f"print how Hydra composes the configuration and stop: {', '.join(_TOPICS)}",
    )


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
    from smtorch.training.composing import Request, composing
    from smtorch.training.configuration import search_path
    from smtorch.training.inheriting import InheritingLoader
    from smtorch.training.overrides import quote_paths

    if arguments.info and "=" in arguments.info:  # An override, which followed a bare --info.
        arguments.overrides, arguments.info = [arguments.info, *arguments.overrides], "all"
    _check_flags(arguments)
    overrides = quote_paths(arguments.overrides, arguments.multirun)
    overrides += search_path(arguments.config_dir)
    if any(o.startswith("resume=") and o != "resume=null" for o in overrides):
        return _resume(overrides, arguments)
    first = arguments.config_path and str(Path(arguments.config_path).absolute())
    request = Request(overrides, arguments.config_name, first)
    with composing(request, InheritingLoader) as composer:
        outline = composer.outline()
        if outline.get("resume") is not None:
            raise InputError("resume cannot be set in a file. Give resume= on the command line.")
        sweeping = arguments.multirun or getattr(outline.hydra.mode, "name", "") == "MULTIRUN"
        if arguments.cfg or arguments.info:
            _show(
                composer, composer.first_job(outline) if sweeping else composer.overrides, arguments
            )
            return 0
        if sweeping:
            from smtorch.training import sweep

            return sweep.start(request, composer, outline)
        configuration = _single_run(composer)
    from smtorch.training import single

    return single.start(configuration, overrides)


def _check_flags(arguments: argparse.Namespace) -> None:
    if arguments.info not in (None, *_TOPICS):
        raise InputError(f"There is no --info {arguments.info}. {suggest(arguments.info, _TOPICS)}")
    if (arguments.resolve or arguments.package) and not arguments.cfg:
        raise InputError("--resolve and --package go with --cfg. Add --cfg job.")
    if arguments.config_path and not Path(arguments.config_path).is_dir():
        raise InputError(f"There is no config folder {arguments.config_path}. Check --config-path.")


def _show(composer: "Composer", overrides: list[str], arguments: argparse.Namespace) -> None:
    from smtorch.training.configuration import compose_job, configuration_of

    config = compose_job(composer, overrides)
    if arguments.info:
        composer.show_info(overrides, arguments.info)
    elif arguments.cfg == "job" and not arguments.package:
        config.hydra.job.num = 0
        print(configuration_of(config).as_yaml(), end="")
    else:
        composer.show(overrides, arguments.cfg, arguments.package, arguments.resolve)


def _single_run(composer: "Composer") -> "Configuration":
    from smtorch.training.configuration import compose_job, configuration_of, output_folder

    config = compose_job(composer, composer.overrides)
    for part in ("launcher", "sweeper"):
        chosen = config.hydra.runtime.choices[f"hydra/{part}"]
        if not config.hydra[part]._target_.endswith(f".Basic{part.capitalize()}"):
            raise InputError(
                f"hydra/{part}={chosen} needs -m, even for one job: without it the run would be "
                f"on this machine. Add -m, or use hydra/{part}=basic."
            )
    if config.hydra.sweeper.params:
        print("Without -m this is one run: hydra.sweeper.params is not used.", file=sys.stderr)
    return configuration_of(config).changed({"output_dir": output_folder(config, "run")})


def _resume(overrides: list[str], arguments: argparse.Namespace) -> int:
    from smtorch.training.configuration import compose_configuration
    from smtorch.training.overrides import key_of

    for override in overrides:
        if not key_of(override).startswith(_FREE_ON_RESUME):
            raise InputError(
                f"{override} cannot go with resume=, which finishes a run as it began. "
                "Leave it out, or start a new run."
            )
    if arguments.cfg or arguments.info:
        raise InputError("--cfg and --info cannot go with resume=. Read the run's config.yaml.")
    changes = [override for override in overrides if not override.startswith("resume=")]
    named = compose_configuration([o for o in overrides if o not in changes]).resume
    folder = Path(str(named)).expanduser()
    if (folder / "sweep.json").is_file():
        from smtorch.training import sweep

        return sweep.resume(folder, changes)
    for override in changes:
        if "launcher" in key_of(override) and override != "hydra/launcher=basic":
            raise InputError(
                f"{override} needs a sweep, and {folder} holds none. "
                "Leave it out, or give resume= the sweep's folder."
            )
    from smtorch.training import single

    return single.resume(folder, changes)
