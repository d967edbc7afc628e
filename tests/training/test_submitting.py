"""What the real Slurm of tests/slurm cannot show: accounts, a memory limit, and silence.

The stand-ins only answer questions. They run no job.
"""

import os
from pathlib import Path

import pytest

from smtorch import collect
from smtorch.training import submitting

pytestmark = pytest.mark.skipif(os.name == "nt", reason="needs a POSIX shell")
SWEEP = "train", "-m", "seed=0,1", "hydra/launcher=slurm", "output_dir=sweep"
ACCOUNTS = "printf 'JobID|State\\n7_0|OUT_OF_MEMORY\\n7_0.batch|FAILED\\n7_1|CANCELLED by 0\\n'"


@pytest.fixture
def slurm(smtorch, monkeypatch):
    Path("bin").mkdir()
    monkeypatch.setenv("PATH", str(Path("bin").absolute()), prepend=os.pathsep)
    monkeypatch.setattr(submitting, "_PAUSE_SECONDS", (0.0, 0.0))

    def answer(**scripts):
        silent = dict.fromkeys(["srun", "squeue", "sacct", "scontrol"], "echo down >&2; exit 1")
        usual = {"sbatch": "echo Submitted batch job 7", "scancel": 'echo "$@" > cancelled'}
        for name, script in (silent | usual | scripts).items():
            Path("bin", name).write_text(f"#!/bin/sh\n{script}\n")
            Path("bin", name).chmod(0o755)

    return answer


@pytest.mark.parametrize("squeue", ["exit 1", "echo Invalid job id specified >&2; exit 1"])
def test_the_accounts_say_why_a_job_died(smtorch, slurm, squeue):
    slurm(sacct=ACCOUNTS, squeue=squeue)
    status, _, err = smtorch(*SWEEP, "hydra.launcher.cpus_per_task=3")
    assert status == 1 and "7_0 ended early (OUT_OF_MEMORY)" in err and "(CANCELLED)" in err
    assert collect("sweep")["status"].tolist() == ["killed", "killed"]
    script = next(Path("sweep").rglob("*submission.sh")).read_text()
    assert "--cpus-per-task=3" in script.partition("\nsrun ")[2]


def test_a_slurm_that_never_answers_is_given_up(smtorch, slurm, monkeypatch):
    slurm()
    monkeypatch.setattr(submitting, "_SILENCE_SECONDS", 0)
    status, _, err = smtorch(*SWEEP)
    assert status == 1 and "Slurm job 7 may still be running" in err and "down" not in err


def test_sigterm_ends_the_wait_for_jobs_that_never_report(smtorch, slurm):
    slurm(squeue=f"[ -e cancelled ] || kill {os.getpid()}; exit 1")
    status, _, err = smtorch(*SWEEP)
    assert status == 143 and "Cancelled Slurm job 7" in err
    assert Path("cancelled").read_text() == "7\n"
