"""Sweeps under each launcher, their failures, and their table."""

import json
import os
import signal
import subprocess
import sys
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
JOBS = "model.neurons=12,0", "runs=2"  # The second job is invalid.
posix_only = pytest.mark.skipif(os.name == "nt", reason="needs POSIX signals or a POSIX shell")

# Stand-ins for Slurm, which run the job script here, once for each index of its array.
SBATCH = """#!/bin/sh
for index in 0 1; do
  SLURM_JOB_ID=7$index SLURM_ARRAY_JOB_ID=7 SLURM_ARRAY_TASK_ID=$index SLURM_NTASKS=1 \\
  SLURM_PROCID=0 SLURM_LOCALID=0 SLURM_NODEID=0 sh "$1" >/dev/null 2>&1 &
done
echo "Submitted batch job 7"
"""
SRUN = """#!/bin/sh
while [ "$1" != "{python}" ]; do shift; done
exec "$@"
"""


def slurm_stand_in():
    Path("bin").mkdir()
    scripts = {"sbatch": SBATCH, "srun": SRUN.format(python=sys.executable), "sacct": "#!/bin/sh\n"}
    for name, script in scripts.items():
        Path("bin", name).write_text(script)
        Path("bin", name).chmod(0o755)
    return {"PATH": f"{Path('bin').absolute()}{os.pathsep}{os.environ['PATH']}"}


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
    "launcher",
    [
        "joblib hydra.launcher.n_jobs=2",
        pytest.param("submitit_local", marks=posix_only),
        pytest.param("slurm hydra.launcher.partition=short", marks=posix_only),
    ],
)
def test_every_launcher_gives_the_same_results(smtorch, no_figures, launcher):
    smtorch(*SWEEP, *JOBS, "output_dir=serial")
    words = *SWEEP, *JOBS, "output_dir=my sweep", *f"hydra/launcher={launcher}".split()
    on_slurm = launcher.startswith("slurm")
    done = subprocess.run(
        [sys.executable, "-m", "smtorch", *words],
        env=os.environ | (slurm_stand_in() if on_slurm else {}),
        capture_output=True,
        text=True,
        timeout=300,
    )
    assert done.returncode == 1 and "job 1 failed" in done.stderr
    pd.testing.assert_frame_equal(collect("my sweep"), collect("serial"), check_exact=True)
    if on_slurm:
        script = next(Path("my sweep").rglob("*submission.sh")).read_text()
        for option in ("array=0-1", "partition=short", "cpus-per-task=1", "mem=4GB", "time=240"):
            assert f"#SBATCH --{option}" in script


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
