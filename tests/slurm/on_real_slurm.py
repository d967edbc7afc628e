"""Sweeps on a real Slurm. `make test-slurm` runs this file, which pytest does not find itself."""

import os
import signal
import tempfile
from pathlib import Path

import pandas as pd
import pytest

from processes import Process
from slurm_cluster import ask, cancel_all, running_slurm, wait_until
from smtorch import collect

pytestmark = pytest.mark.timeout(900)
SWEEP = "train", "-m", "experiment=redundant_smoke", "task.trials=3000"
# With no checkpoint by the clock, a job keeps its place only by saving when it is stopped.
HELD = "model._target_=held_network.HeldNetwork", "checkpoint_seconds=9999"


@pytest.fixture(scope="module")
def cluster(repository):
    # Not tmp_path: a socket's path must be short.
    with tempfile.TemporaryDirectory() as folder, pytest.MonkeyPatch.context() as patch:
        patch.setenv("PYTHONPATH", str(repository / "tests/support"), prepend=os.pathsep)
        with running_slurm(Path(folder), patch):
            yield


@pytest.fixture
def start(cluster, tmp_path, monkeypatch):
    """Starts `smtorch`, whose jobs crawl until `release` is called."""
    monkeypatch.chdir(tmp_path)
    Path("hold").touch()
    started = []

    def start(*words):
        if words[0] != "train":
            words = *SWEEP, *HELD, "hydra/launcher=slurm", "output_dir=my sweep", *words
        started.append(Process(*words, folder=tmp_path, environment=dict(os.environ)))
        return started[-1]

    yield start
    for process in started:
        process.kill()
    cancel_all()


def release():
    Path("hold").unlink()


def steps(seed=0):
    """The process, position and threads of each step so far."""
    path = Path(f"steps_{seed}")
    lines = path.read_text().split("\n")[:-1] if path.exists() else []
    return [tuple(map(int, line.split())) for line in lines]


def wait_for_steps(seed=0):
    wait_until(lambda: len(steps(seed)) > 2)


def hurry_the_requeued():
    """Slurm holds back a job that it has queued again, for a time that is no part of our test."""
    job = wait_until(lambda: ask("squeue", "-h", "--name=smtorch", "--states=PENDING", "-o%i"))
    assert "Restarts=1" in ask("scontrol", "show", "job", job)
    release()
    ask("scontrol", "update", f"JobId={job}", "StartTime=now")


def assert_went_on_from_where_it_stopped(seed=0):
    processes, positions, _ = zip(*steps(seed), strict=True)
    assert len(set(processes)) == 2 and list(positions) == sorted(set(positions))


def assert_same_results_as_here(start, *words):
    start(*SWEEP, *words, "output_dir=here").wait()
    here = collect("here")
    pd.testing.assert_frame_equal(collect("my sweep")[list(here)], here, check_exact=True)


def test_a_sweep_gives_the_same_results_and_uses_its_cores(start):
    release()
    jobs = "runs=2", "hardware.threads=null,0"
    shows_srun = 'hydra.launcher.setup=[\'srun() { echo "$*" > srun; command srun "$@"; }\']'
    process = start(*jobs, "hydra.launcher.cpus_per_task=3", shows_srun)
    assert process.wait() == 1 and "job 1 failed" in process.err
    assert "sacct" not in process.err and "accounting" not in process.err
    assert "--cpus-per-task=3" in Path("srun").read_text() and steps()[0][2] == 3
    assert_same_results_as_here(start, *jobs)


def test_a_job_that_runs_out_of_time_goes_on(start):
    process = start("hydra.launcher.timeout_min=3", "hydra.launcher.signal_delay_s=60")
    wait_for_steps()
    hurry_the_requeued()
    assert process.wait() == 0
    assert "this job is timed-out" in next(Path("my sweep").rglob("*log.err")).read_text()
    assert_went_on_from_where_it_stopped()
    assert_same_results_as_here(start)


@pytest.mark.parametrize("partition", ["gentle", "sudden", "cancelling"])
def test_a_preempted_job_goes_on(start, partition):
    process = start(f"hydra.launcher.partition={partition}")
    wait_for_steps()
    assert ask("sbatch", "--partition=urgent", "--cpus-per-task=4", "--wrap=sleep 1")
    hurry_the_requeued()
    assert process.wait() == 0
    assert_went_on_from_where_it_stopped()
    assert_same_results_as_here(start)


def test_ctrl_c_cancels_the_array_and_the_sweep_can_be_finished(start):
    process = start("seed=0,1", "hydra.launcher.array_parallelism=1")
    wait_for_steps()
    (array,) = set(ask("squeue", "-h", "-o%F").split())
    assert process.signal_when(lambda: True, signal.SIGINT).wait() == 130
    assert f"Slurm job {array}." in process.out and f"Cancelled Slurm job {array}." in process.err
    assert not ask("squeue", "-h")
    assert collect("my sweep")["status"].tolist() == ["interrupted", "pending"]
    release()
    assert start("train", "resume=my sweep").wait() == 0
    assert_went_on_from_where_it_stopped()
    assert_same_results_as_here(start, "seed=0,1")


def test_a_killed_job_and_a_cancelled_one_stop_no_other_and_stay_ended(start):
    process = start("seed=0,1,2")
    for seed in range(3):
        wait_for_steps(seed)
    (array,) = set(ask("squeue", "-h", "-o%F").split())
    os.kill(steps(0)[0][0], signal.SIGKILL)  # As the kernel does for want of memory.
    ask("scancel", f"{array}_1")
    wait_until(lambda: "job 0 killed" in process.out and "job 1 interrupted" in process.out)
    release()
    assert process.wait() == 1 and f"{array}_1 ended early (CANCELLED)" in process.err
    assert collect("my sweep")["status"].tolist() == ["killed", "interrupted", "finished"]


def test_a_refused_submission_is_explained_and_can_be_mended(start):
    release()
    process = start("hydra.launcher.partition=nowhere")
    assert process.wait() == 2 and "invalid partition" in process.err.lower()
    assert start("train", "resume=my sweep", "hydra.launcher.partition=sudden").wait() == 0
