"""Sweeps under each launcher, their failures, and their table."""

import json
import os
import signal
from pathlib import Path

import pandas as pd
import pytest
from tensorboard.backend.event_processing import data_provider, plugin_event_multiplexer
from tensorboard.context import RequestContext
from tensorboard.plugins.base_plugin import TBContext
from tensorboard.plugins.hparams import backend_context

from processes import Process
from smtorch import collect

SWEEP = "train", "-m", "experiment=redundant_smoke"
JOBS = "hardware.threads=1,0", "runs=2"  # The second job is invalid, and fails without torch.
posix_only = pytest.mark.skipif(os.name == "nt", reason="needs POSIX signals or a POSIX shell")


def test_a_failing_job_is_named_and_stops_no_other(smtorch, no_figures):
    status, _, err = smtorch(*SWEEP, "model.neurons=0,8,12", "seed=0,1", "hydra.sweep.dir=é, x=1")
    assert status == 1 and "job 1 failed: experiment=redundant_smoke model.neurons=0 seed=1" in err
    assert "InputError" in Path("é, x=1/1/traceback.txt").read_text()

    assert smtorch("collect", "é, x=1")[0] == 0
    table = pd.read_csv("é, x=1/summary.csv", float_precision="round_trip")
    assert table["model.neurons"].tolist() == [0, 0, 8, 8, 12, 12]
    assert table["status"].tolist() == ["failed"] * 2 + ["finished"] * 4
    assert table["final_error"].isna().tolist() == [True] * 2 + [False] * 4
    metrics = json.loads(Path("é, x=1/5/metrics.json").read_text())
    assert table.loc[5, list(metrics)].to_dict() == metrics
    assert collect("é, x=1")["final_error"].equals(table["final_error"])
    assert Path("é, x=1/summary.png").exists()


@pytest.mark.parametrize(
    "launcher", ["joblib hydra.launcher.n_jobs=2", pytest.param("submitit_local", marks=posix_only)]
)
def test_every_launcher_gives_the_same_results(smtorch, no_figures, launcher):
    """Slurm's turn is in tests/slurm."""
    smtorch(*SWEEP, *JOBS, "output_dir=serial")
    words = *SWEEP, *JOBS, "output_dir=my sweep", *f"hydra/launcher={launcher}".split()
    process = Process(*words, folder=Path.cwd())
    assert process.wait() == 1 and "job 1 failed" in process.err
    pd.testing.assert_frame_equal(collect("my sweep"), collect("serial"), check_exact=True)


@posix_only
def test_an_interrupted_sweep_finishes_without_redoing_a_job(smtorch, no_figures):
    process = Process(*SWEEP, "seed=0,1,2", "output_dir=sweep", folder=Path.cwd(), pause=0.1)
    process.signal_when(Path("sweep/1/checkpoints/last.ckpt").exists, signal.SIGINT)
    assert process.wait() == 130 and "resume=sweep" in process.err
    assert collect("sweep")["status"].tolist() == ["finished", "interrupted", "pending"]
    written = Path("sweep/0/metrics.json").stat().st_mtime_ns
    assert smtorch("train", "resume=sweep")[0] == 0
    assert Path("sweep/0/metrics.json").stat().st_mtime_ns == written
    smtorch(*SWEEP, "seed=0,1,2", "output_dir=unbroken")
    pd.testing.assert_frame_equal(collect("sweep"), collect("unbroken"), check_exact=True)


@posix_only
def test_a_signal_does_not_wait_for_a_networks_familiarisation(smtorch):
    slow = "task=visuomotor_rotation", "model.familiarisation_trials=10000000"
    words = "train", "-m", "model=redundant", *slow, "hardware.backend=torch", "output_dir=sweep"
    process = Process(*words, folder=Path.cwd())
    assert process.signal_when(Path("sweep/0/run.json").exists, signal.SIGTERM).wait() == 143
    assert collect("sweep")["status"].tolist() == ["interrupted"]


def test_a_job_among_slurm_tasks_writes_all_its_files(tmp_path):
    slurm = {"SLURM_NTASKS": "4", "SLURM_PROCID": "2", "SLURM_LOCALID": "2", "SLURM_JOB_ID": "7"}
    words = "train", "experiment=redundant_smoke", "output_dir=run"
    assert Process(*words, folder=tmp_path, environment=slurm).wait() == 0
    for name in ("metrics.json", "curves.csv", "checkpoints/last.ckpt", "tensorboard/events*"):
        assert list(tmp_path.glob(f"run/{name}"))


def test_tensorboard_lists_the_settings_of_mixed_models(smtorch, no_figures):
    smtorch("train", "-m", "experiment=redundant_smoke,sparse_smoke", "output_dir=mixed")
    runs = plugin_event_multiplexer.EventMultiplexer().AddRunsFromDirectory("mixed")
    runs.Reload()
    provider = data_provider.MultiplexerDataProvider(runs, "mixed")
    view, request = backend_context.Context(TBContext(data_provider=provider)), RequestContext()
    sessions = view.hparams_metadata(request, "")
    columns = view.experiment_from_metadata(
        request, "", True, sessions, view.hparams_from_data_provider(request, "", None)
    )
    assert len(sessions) == 2
    assert {"model.threshold", "model.decoder"} < {info.name for info in columns.hparam_infos}
    assert "metrics/final_error" in {info.name.tag for info in columns.metric_infos}
