"""A real Slurm of one node, on loopback, with all that it needs in one folder."""

import getpass
import ipaddress
import os
import shutil
import socket
import subprocess
import time
from contextlib import ExitStack, contextmanager

PROGRAMS = "munged", "slurmctld", "slurmd", "sbatch", "srun", "squeue", "scontrol", "scancel"
# The node claims more cores than it has, as the jobs mostly sleep. A job in `urgent` preempts
# those in the three partitions before it.
CONFIGURATION = """
ClusterName=test
SlurmctldHost=localhost(127.0.0.1)
SlurmctldPort={ports[0]}
SlurmdPort={ports[1]}
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser={user}
SlurmdUser={user}
AuthType=auth/munge
AuthInfo=socket={folder}/munge.socket,cred_expire=30
StateSaveLocation={folder}/state
SlurmdSpoolDir={folder}/spool
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdPidFile={folder}/slurmd.pid
MailProg=/bin/true
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_Core
SlurmdParameters=config_overrides
SchedulerParameters=sched_interval=2,batch_sched_delay=0
MessageTimeout=60
PreemptType=preempt/partition_prio
PreemptMode=REQUEUE
NodeName=localhost NodeAddr=127.0.0.1 CPUs=4 RealMemory=64000
PartitionName=gentle Nodes=localhost GraceTime=300 Default=YES
PartitionName=sudden Nodes=localhost
PartitionName=cancelling Nodes=localhost PreemptMode=CANCEL
PartitionName=urgent Nodes=localhost PriorityTier=2 PreemptMode=OFF
"""


def ask(*words):
    return subprocess.run(words, capture_output=True, text=True, timeout=90).stdout.strip()


def wait_until(condition, seconds=240):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "Waited in vain"
        time.sleep(0.5)
    return result


def cancel_all():
    ask("scancel", f"--user={getpass.getuser()}")
    wait_until(lambda: not ask("squeue", "--noheader"))


def _free_ports(count):
    with ExitStack() as stack:
        held = [stack.enter_context(socket.create_server(("127.0.0.1", 0))) for _ in range(count)]
        return [server.getsockname()[1] for server in held]


@contextmanager
def _daemon(folder, *words):
    with (folder / f"{words[0]}.log").open("w") as log:
        process = subprocess.Popen(words, stdout=log, stderr=log, start_new_session=True)
    try:
        yield
    finally:
        process.terminate()
        try:
            process.wait(30)
        except subprocess.TimeoutExpired:
            process.kill()
            process.wait()


@contextmanager
def running_slurm(folder, patch):
    """Slurm's commands reach this cluster and no other while it runs."""
    patch.setenv("PATH", f"{os.environ['PATH']}{os.pathsep}/usr/sbin")
    missing = [name for name in PROGRAMS if not shutil.which(name)]
    assert not missing, f"No {missing}. On Debian, install slurmctld slurmd slurm-client munge."
    own_address = ipaddress.ip_address(socket.gethostbyname(socket.gethostname()))
    assert own_address.is_loopback, "Slurm would listen on the network: use a container."
    for name in [name for name in os.environ if name.startswith(("SLURM_", "SBATCH_", "SCANCEL_"))]:
        patch.delenv(name)
    patch.setenv("SLURM_CONF", str(folder / "slurm.conf"))
    text = CONFIGURATION.format(folder=folder, user=getpass.getuser(), ports=_free_ports(2))
    (folder / "slurm.conf").write_text(text)
    (folder / "munge.key").touch(0o600)
    (folder / "munge.key").write_bytes(os.urandom(128))
    files = [f"--{name}-file={folder}/munge.{name}" for name in ("key", "pid", "seed")]
    with _daemon(folder, "munged", "-F", "--force", f"--socket={folder}/munge.socket", *files):
        wait_until((folder / "munge.socket").exists, 60)
        with _daemon(folder, "slurmctld", "-D"), _daemon(folder, "slurmd", "-D", "-N", "localhost"):
            wait_until(lambda: "State=IDLE" in ask("scontrol", "show", "node"), 60)
            try:
                yield
            finally:
                cancel_all()
