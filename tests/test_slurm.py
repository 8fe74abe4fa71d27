"""Every job script, on a private SLURM. `make test-slurm` gives this a network namespace of its own."""
import os
import re
import shutil
import subprocess
import tempfile
from pathlib import Path

import pytest
from harness import BUILD, ROOT, assert_identical, case, execute, post, read, solve, wait_for

CONFIGURATION = """\
ClusterName=test
SlurmctldHost=localhost(127.0.0.1)
SlurmUser=root
AuthInfo=socket={0}/munge.sock,cred_expire=10
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
ProctrackType=proctrack/linuxproc
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=sched_interval=1,batch_sched_delay=0
SlurmdParameters=config_overrides
ReturnToService=2
StateSaveLocation={0}/state
SlurmdSpoolDir={0}/spool
SlurmctldPidFile={0}/slurmctld.pid
SlurmdPidFile={0}/slurmd.pid
SlurmctldLogFile={0}/slurmctld.log
SlurmdLogFile={0}/slurmd.log
NodeName=localhost NodeAddr=127.0.0.1 CPUs=8
PartitionName=other Nodes=localhost Default=YES State=DOWN
PartitionName=test Nodes=localhost State=UP
"""
LAUNCHERS = ["srun --mpi=pmix", "mpirun --quiet"]


@pytest.fixture(scope="module", autouse=True)
def cluster():
    assert (
        "UP" not in execute(["ip", "-o", "link", "show", "lo"]).stdout
    ), "this needs a new network namespace: use make test-slurm"
    execute(["ip", "link", "set", "lo", "up"])
    execute(["ip", "address", "add", "127.0.0.2/8", "dev", "lo"])
    with tempfile.TemporaryDirectory(prefix="r2ch-slurm-") as folder, pytest.MonkeyPatch.context() as patch:
        os.chmod(folder, 0o755)
        Path(folder, "slurm.conf").write_text(CONFIGURATION.format(folder))
        patch.setenv("SLURM_CONF", f"{folder}/slurm.conf")
        patch.setenv("OMPI_MCA_oob_tcp_if_include", "lo")
        execute(["mungekey", "-c", "-k", f"{folder}/munge.key"])
        daemons = []
        try:
            for words in (
                [
                    "munged",
                    "-F",
                    "-f",
                    *(
                        f"--{name}={folder}/munge.{end}"
                        for name, end in (
                            ("key-file", "key"),
                            ("socket", "sock"),
                            ("pid-file", "pid"),
                            ("seed-file", "seed"),
                        )
                    ),
                ],
                ["slurmctld", "-D", "-c"],
                ["slurmd", "-D", "-N", "localhost"],
            ):
                daemons.append(subprocess.Popen(words, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL))
                wait_for(Path(folder, "munge.sock").exists)
            wait_for(lambda: "idle" in execute(["sinfo"], None).stdout)
            yield
            execute(["scancel", "--partition=test"])
            wait_for(lambda: not execute(["squeue", "-h"]).stdout)
        finally:
            for daemon in reversed(daemons):
                daemon.terminate()
                daemon.wait()


@pytest.fixture(autouse=True)
def in_folder_with_spaces(in_scratch_folder, monkeypatch):
    shutil.copytree(ROOT / "jobscripts", "my scripts/jobscripts")
    Path("my scripts/build").symlink_to(BUILD)
    Path("my work").mkdir()
    monkeypatch.chdir("my work")
    monkeypatch.delenv("R2CH")
    shutil.copy(case("dam_break_f"), "my case.yaml")


def submit(script, *words, launcher=LAUNCHERS[0], margin=20, sbatch=()):
    with open("../my scripts/jobscripts/site.sh", "a") as site:
        site.write(f"partition=test launcher=({launcher}) margin={margin}\nload_modules() {{ echo modules loaded; }}\n")
    return execute([*sbatch, f"../my scripts/jobscripts/{script}", *words]).stdout.split()[-1]


def field(job, name):
    return re.findall(rf"\b{name}=(\S+)", execute(["scontrol", "show", "job", job]).stdout)


def finish(job):
    wait_for(lambda: set(field(job, "JobState")) <= {"COMPLETED", "FAILED", "TIMEOUT"}, 300)
    return set(field(job, "ExitCode")), "".join(log.read_text() for log in Path().glob(f"r2ch-{job}*.out"))


@pytest.mark.parametrize("sbatch", [(), ("sbatch", "--partition=test", "--ntasks=2")])
def test_single_run(sbatch):
    codes, log = finish(submit("run.sh", "--ntasks=2", "my case.yaml", "-t_end", "10", "-u0", "0 * x", sbatch=sbatch))
    assert codes == {"0:0"} and "modules loaded" in log and "\033" not in log, log
    assert_identical(read("output/my case"), solve("my case.yaml", t_end=10, ranks=2))


@pytest.mark.parametrize("launcher", LAUNCHERS)
def test_long_run_is_signalled_and_requeues(launcher):
    keys = ("my case.yaml", "-t_end", "5000")
    job = submit("long.sh", "--ntasks=2", *keys, launcher=launcher)
    for launches in (1, 2):
        wait_for(lambda: sum(log.read_text().count("  output  ") for log in Path().glob("r2ch-*.out")) == launches)
        execute(["scancel", "--batch", "--signal=USR1", job])
    codes, log = finish(job)
    assert codes == {"0:0"} and log.count("Stopped on request") == 2 and field(job, "Restarts") == ["2"], log
    assert_identical(read("output/my case"), solve(*keys, ranks=2))


def test_the_time_limit_itself_sends_the_signal():
    job = submit("long.sh", "--time=2", "my case.yaml", "-t_end", "1e6", margin=110)
    wait_for(lambda: field(job, "Restarts") == ["1"])
    execute(["scancel", job])
    assert read("output/my case").attrs["status"] == "stopped"


@pytest.mark.parametrize("words, code", [(["-nx", "1"], 2), (["-snes_max_it", "1"], 3), (["-output", "/proc/out"], 4)])
def test_long_run_never_requeues_after_a_failure(words, code):
    job = submit("long.sh", "--ntasks=2", "my case.yaml", *words)
    assert finish(job)[0] == {f"{code}:0"} and field(job, "Restarts") == ["0"]


def test_sweep_passes_values_as_text():
    codes, log = finish(
        submit("sweep.sh", "my case.yaml", "my sweep", "mu", "-1/2", "2 * 3", "$(touch x)", "--", "-t_end", "1")
    )
    assert codes == {"0:0", "2:0"} and not Path("x").exists(), log
    assert [read(f"my sweep/mu_{k}").attrs["mu"] for k in (1, 2)] == [-0.5, 6]


@pytest.mark.parametrize("mode, launcher", zip(["strong", "weak"], LAUNCHERS))
def test_scaling(mode, launcher):
    codes, log = finish(
        submit("scaling.sh", mode, "my case.yaml", "my runs", "1,3,2", "-t_end", "1", launcher=launcher)
    )
    assert codes == {"0:0"} and f"{mode} scaling" in post("scaling", "my runs").stdout, log
    attrs = read("my runs/ranks_3").attrs
    assert (attrs["ranks"], attrs["nx"]) == (3, 6000 if mode == "weak" else 2000)
