"""Questions and orders to Slurm. Many clusters keep no accounts, so `squeue` is asked first."""

import os
import subprocess
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

GONE = "no longer in the queue"
# Any other state is one of waiting or running, also one that a later Slurm adds.
ENDED = {
    *("BOOT_FAIL", "CANCELLED", "COMPLETED", "DEADLINE", "FAILED", "NODE_FAIL"),
    *("OUT_OF_MEMORY", "PREEMPTED", "TIMEOUT", GONE),
}


@dataclass(frozen=True)
class Slurm:
    """A job's id is `12`, or `12_3` in an array."""

    clusters: str | None = None

    @classmethod
    def of(cls, sbatch_options: Mapping[str, Any]) -> "Slurm":
        return cls(sbatch_options.get("clusters") or sbatch_options.get("cluster"))

    def states(self, jobs: Collection[str]) -> dict[str, str] | None:
        """None if Slurm does not answer."""
        listed = "--jobs=" + ",".join(arrays_of(jobs))
        queue = self._ask(
            "squeue", "--noheader", "--array", "--all", "--states=all", "--format=%i|%T", listed
        )
        states = {}
        if queue.returncode == 0 or "Invalid job id" in queue.stderr:
            states = dict.fromkeys(jobs, GONE) | _table(queue.stdout, jobs)
        if unknown := [job for job in jobs if states.get(job, GONE) == GONE]:
            accounts = self._ask("sacct", "-o", "JobID,State", "--parsable2", listed)
            states |= _table(accounts.stdout, unknown)
        return states or None

    def cancel(self, jobs: Collection[str]) -> bool:
        return self._ask("scancel", *arrays_of(jobs)).returncode == 0

    def requeue(self, job: str) -> bool:
        return self._ask("scontrol", "requeue", job).returncode == 0

    def _ask(self, program: str, *words: str) -> subprocess.CompletedProcess[str]:
        # A user's SQUEUE_PARTITION, say, would hide our jobs.
        own = {k: v for k, v in os.environ.items() if not k.startswith(f"{program.upper()}_")}
        own |= {"SLURM_CLUSTERS": str(self.clusters)} if self.clusters else {}
        try:
            return subprocess.run(
                [program, *words],
                capture_output=True,
                text=True,
                errors="replace",
                env=own,
                timeout=30,
                start_new_session=True,  # Ctrl-C must not reach the scancel that it caused.
            )
        except (OSError, subprocess.TimeoutExpired):
            return subprocess.CompletedProcess(program, 1, "", "")


def arrays_of(jobs: Collection[str]) -> list[str]:
    return list(dict.fromkeys(job.partition("_")[0] for job in jobs))


def _table(output: str, jobs: Collection[str]) -> dict[str, str]:
    rows, wanted = (line.replace("|", " ").split() for line in output.splitlines()), set(jobs)
    return {row[0]: row[1] for row in rows if len(row) > 1 and row[0] in wanted}
