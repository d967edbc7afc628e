"""A request far beyond real use is refused at once, and memory is what this process may have."""

import sys

import psutil
import pytest

from smtorch import InputError, Learner, RedundantNetwork, VisuomotorRotation, limits
from smtorch.training.configuration import compose_configuration
from smtorch.training.registry import class_of, config_files

GB = 10**9
linux = pytest.mark.skipif(sys.platform != "linux", reason="only Linux has these limits")


@pytest.mark.parametrize("name", config_files("model"))
@pytest.mark.parametrize("huge", [10**12, 10**30, 10**400], ids=["1e12", "1e30", "1e400"])
def test_every_huge_count_is_refused_or_harmless(name, huge):
    kind = class_of(compose_configuration([f"model={name}"]).model, Learner)
    caps = {"batch_size", "max_fields", "switch_after", "recorded_trials"} if huge < 2**63 else ()
    with pytest.raises(InputError, match=r"runs.* limit|GB of memory"):
        kind(runs=huge)
    for group in (kind.settings_type, *kind.tasks):
        for key, field in group.model_fields.items():
            if field.annotation is int and key not in caps and "seed" not in key:
                with pytest.raises(InputError, match=rf"{key}|GB of memory"):
                    kind(**{key: huge}) if group is kind.settings_type else kind(
                        group(**{key: huge})
                    )


@pytest.mark.parametrize(("trials", "runs"), [(10**7 + 1, 1), (10**7, 10**5 + 1)])
def test_familiarisation_has_limits_too(trials, runs):
    task = VisuomotorRotation(trials=1)
    with pytest.raises(InputError, match=r"familiarisation.trials.* above the limit"):
        RedundantNetwork(task, familiarisation_trials=trials, runs=runs, neurons=2)


def test_the_length_counts_in_all():
    limits.check_length(limits.MOST_TRIALS, 100)
    with pytest.raises(InputError, match="the limit is 10,000,000,000"):
        limits.check_length(limits.MOST_TRIALS + 1, 1)
    with pytest.raises(InputError, match="limit of 10,000,000"):
        limits.check_length(1, limits.MOST_RUNS + 1)
    with pytest.raises(InputError, match="epochs in all"):
        limits.check_length(10**7, 10**6, "epoch")


@linux
@pytest.mark.parametrize(("kind", "used", "flag"), [("AS", "vms", "-v"), ("DATA", "data", "-d")])
def test_ulimit_is_respected(kind, used, flag):
    process, kind = psutil.Process(), getattr(psutil, f"RLIMIT_{kind}")
    before = process.rlimit(kind)
    process.rlimit(kind, (getattr(process.memory_info(), used) + GB // 4, before[1]))
    try:
        limits.check_memory(GB / 10)
        with pytest.raises(InputError, match=f"0.[23] GB is free under `ulimit {flag}`"):
            limits.check_memory(GB / 2)
        with pytest.raises(InputError, match="ran out under `ulimit"), limits.explaining_memory():
            bytearray(GB)
    finally:
        process.rlimit(kind, before)


V2 = "30 20 0:26 / {top} rw shared:4 - cgroup2 cgroup2 rw,nsdelegate"
V1 = "31 20 0:27 {root} {{top}} rw - cgroup cgroup rw,memory"
MB = 10**6


@linux
@pytest.mark.parametrize(
    ("membership", "mount", "files"),
    [
        (
            "0::/job/step",  # Slurm limits the job, not the step.
            V2,
            {
                "job/step/memory.max": "max",
                "job/memory.max": 100 * MB,
                "job/memory.current": 90 * MB,
                "job/memory.stat": f"anon 1\nactive_file {20 * MB}\ninactive_file {30 * MB}",
            },
        ),
        ("0::/", V2, {"memory.max": "max", "memory.high": 70 * MB, "memory.current": 10 * MB}),
        (
            "5:cpu,cpuacct:/other\n4:memory:/job\n0::/",
            V1.format(root="/"),
            {
                "memory.limit_in_bytes": 2**63 - 4096,
                "job/memory.limit_in_bytes": 100 * MB,
                "job/memory.usage_in_bytes": 90 * MB,
                "job/memory.stat": f"inactive_file 5\ntotal_inactive_file {50 * MB}",
            },
        ),
        ("4:memory:/docker/a", V1.format(root="/docker/a"), {"memory.limit_in_bytes": 60 * MB}),
    ],
)
def test_a_cgroup_is_respected(tmp_path, monkeypatch, membership, mount, files):
    for name, content in files.items():
        (tmp_path / "top" / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / "top" / name).write_text(f"{content}\n")
    (tmp_path / "cgroup").write_text(membership + "\n")
    (tmp_path / "mountinfo").write_text(mount.format(top=tmp_path / "top") + "\n")
    monkeypatch.setattr(limits, "_PROCESS", tmp_path)
    assert limits.free_memory()[0] == 60 * MB
    with pytest.raises(InputError, match="limit of this job or container"):
        limits.check_memory(61 * MB)


def test_other_errors_are_not_taken_for_a_lack_of_memory():
    with pytest.raises(RuntimeError, match="shapes"), limits.explaining_memory():
        raise RuntimeError("shapes differ")
