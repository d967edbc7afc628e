"""One run as the user sees it: started or resumed, then reported on the terminal."""

import sys
from collections.abc import Sequence
from pathlib import Path

from smtorch.errors import InputError
from smtorch.files import program, saving, shell_command
from smtorch.models.base import Learner
from smtorch.reports.terminal import print_table
from smtorch.training.configuration import Configuration, resume_changes
from smtorch.training.device import check_hardware
from smtorch.training.folder import RunFolder, claim_folder, resume_command
from smtorch.training.lock import exclusive
from smtorch.training.objective import objective
from smtorch.training.origin import begin
from smtorch.training.run import open_model, train
from smtorch.training.stopping import Stop


def start(configuration: Configuration, overrides: Sequence[str]) -> int:
    # Settings are checked first, so that bad input leaves no folder behind.
    check_hardware(configuration.hardware)
    model = begin(configuration)
    folder = RunFolder(claim_folder(configuration.output_dir, model.name))
    with Stop().listening() as stop, exclusive(folder.path):
        claim_folder(folder.path)  # Another run may have got here first.
        with saving(folder.path, ["config.yaml", "run.json"]):
            folder.save_configuration(configuration)
            folder.start(list(overrides))
        return _train_and_report(model, configuration, folder, stop)


def resume(path: Path, overrides: Sequence[str]) -> int:
    folder = RunFolder(path)
    if not folder.started:
        raise InputError(f"{path} has no run.json. Give resume= the folder of a run or a sweep.")
    if folder.record()["status"] == "finished":
        print(f"This run has already finished. Its results are in {shell_command(path)}")
        return 0
    with exclusive(path):
        configuration = folder.configuration().changed(resume_changes(overrides))
        check_hardware(configuration.hardware)
        model = open_model(configuration, folder)  # So far a signal may end it: nothing is lost.
        with Stop().listening() as stop:
            folder.save_configuration(configuration)
            return _train_and_report(model, configuration, folder, stop)


def _train_and_report(
    model: Learner, configuration: Configuration, folder: RunFolder, stop: Stop
) -> int:
    with folder.recording_failure():
        metrics = train(model, configuration, folder, stop)
    if metrics is None:
        print(
            f"Interrupted and saved at {model.unit} {model.position} of {model.length}. "
            f"Resume with:\n  {resume_command(folder.path)}",
            file=sys.stderr,
        )
        return stop.exit_status
    for table in model.summary(metrics):
        print()
        print_table(list(table.columns), table.itertuples(index=False))
    logs = folder.path if configuration.output_dir else folder.path.parent
    print(f"\nResults:     {shell_command(folder.path)}")
    print(f"TensorBoard: {shell_command(program('tensorboard'), '--logdir', logs)}")
    objective(metrics, configuration.optimized_metric)  # A trial run finds a misspelt name.
    return 0
