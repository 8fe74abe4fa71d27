"""Every job script, on a private SLURM of three nodes."""
import functools
import re
import shutil
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import cluster
import numpy as np
import pytest
from cluster import on
from harness import BUILD, ROOT, assert_identical, case, post, read, shim, solve, wait_for

LAUNCHERS = ["srun --mpi=pmix", "mpirun"]
SCRIPTS = "'../my scripts/jobscripts'"
SPREAD = ("--nodes=2", "--ntasks-per-node=1")
LONG = (
    "my case.yaml",
    "-xmin",
    "-200",
    "-xmax",
    "200",
    "-nx",
    "8000",
    "-t_end",
    "1500",
    "-checkpoint_every",
    "0.5",
    "-estimate",
    "off",
)


@pytest.fixture(scope="module", autouse=True)
def slurm():
    with cluster.running():
        yield


@pytest.fixture(autouse=True)
def in_folder_with_spaces(in_scratch_folder, monkeypatch):
    shutil.copytree(ROOT / "jobscripts", "my scripts/jobscripts")
    Path("my scripts/build").symlink_to(BUILD)
    Path("my work").mkdir()
    monkeypatch.chdir("my work")
    monkeypatch.delenv("R2CH")
    shutil.copy(case("dam_break_f"), "my case.yaml")
    yield
    on("head", "scancel", "--user=root")
    wait_for(lambda: not on("head", "squeue", "-h"))


def submit(script, *words, launcher=LAUNCHERS[0], site="", sbatch=()):
    with open("../my scripts/jobscripts/site.sh", "a") as file:
        file.write(f"partition=test launcher=({launcher})\nload_modules() {{ echo modules loaded; }}\n{site}\n")
    return on("head", *sbatch, f"../my scripts/jobscripts/{script}", *words).split()[-1]


def wrap(line, *options):
    """Submits a user's own job, which runs this line of shell."""
    Path("../my scripts/jobscripts/site.sh").write_text((ROOT / "jobscripts/site.sh").read_text() + "partition=test\n")
    return on("head", "sbatch", "--partition=test", *options, "--wrap", line).split()[-1]


def field(job, name):
    time.sleep(0.3)
    return re.findall(rf"\b{name}=(\S+)", on("head", "scontrol", "show", "job", job))


def log_of(job):
    return "".join(log.read_text() for log in Path().glob(f"r2ch-{job}*.out"))


def finish(job):
    wait_for(lambda: set(field(job, "JobState")) <= {"COMPLETED", "FAILED", "TIMEOUT", "CANCELLED", "NODE_FAIL"}, 400)
    return set(field(job, "ExitCode")), log_of(job)


def await_checkpoint(job):
    journal = Path(f"r2ch-{job}.journal")
    wait_for(lambda: journal.exists() and "checkpoint" in journal.read_text())


def second_node(job):
    return on("head", "scontrol", "show", "hostnames", field(job, "NodeList")[0]).split()[1]


def ranks_on(node):
    return on(node, "pgrep", "-x", "r2ch").split()


@functools.cache
def straight(ranks=2):
    return solve(*LONG, ranks=ranks)


@pytest.mark.parametrize("sbatch", [(), ("sbatch", "--partition=test", *SPREAD)])
def test_single_run(sbatch):
    codes, log = finish(
        submit("run.sh", *SPREAD, "--time=5", "my case.yaml", "-t_end", "10", "-u0", "0 * x", sbatch=sbatch)
    )
    assert codes == {"0:0"} and "modules loaded" in log and "\033" not in log, log
    assert_identical(read("output/my case"), solve("my case.yaml", t_end=10, ranks=2))


@pytest.mark.parametrize("launcher", [LAUNCHERS[0], "mpirun --quiet"])
def test_tasks_per_node_count(launcher):
    codes, log = finish(
        submit("run.sh", "--nodes=3", "--ntasks-per-node=2", "my case.yaml", "-t_end", "1", launcher=launcher)
    )
    assert codes == {"0:0"} and read("output/my case").attrs["ranks"] == 6, log


def signal_it(job):
    on("head", "scancel", "--batch", "--signal=USR1", job)


def kill_a_rank(job):
    node = second_node(job)
    on(node, "kill", "-KILL", *ranks_on(node))


def crash_a_node(job):
    node = second_node(job)
    cluster.control("crash", node)
    wait_for(lambda: field(job, "Restarts") != ["0"] or field(job, "JobState") != ["RUNNING"])
    cluster.control("boot", node)


def freeze_a_rank(job):
    node = second_node(job)
    on(node, "kill", "-STOP", *ranks_on(node))


def reboot_a_node_unnoticed(job):
    node = second_node(job)
    cluster.control("crash", node)
    cluster.control("boot", node)


def preempt(job):
    on("head", "sbatch", "--partition=urgent", "--nodes=3", "--exclusive", "--output=/dev/null", "--wrap=true")


@pytest.mark.parametrize("launcher", LAUNCHERS)
@pytest.mark.parametrize("mishap", [signal_it, kill_a_rank, crash_a_node, preempt])
def test_long_run_finishes_by_itself(mishap, launcher):
    job = submit("long.sh", *SPREAD, *LONG, launcher=launcher)
    await_checkpoint(job)
    mishap(job)
    codes, log = finish(job)
    assert codes == {"0:0"} and "  resume  " in log and not list(Path().glob("*.journal")), log
    assert mishap is not kill_a_rank or "cut short" in log
    assert_identical(read("output/my case"), straight())


@pytest.mark.parametrize("launcher", LAUNCHERS)
@pytest.mark.parametrize("mishap", [freeze_a_rank, reboot_a_node_unnoticed])
def test_long_run_replaces_a_launch_that_hangs(mishap, launcher):
    job = submit("long.sh", "--nodes=3", "--ntasks-per-node=1", *LONG, launcher=launcher, site="patience=8")
    await_checkpoint(job)
    mishap(job)
    codes, log = finish(job)
    assert codes == {"0:0"} and "  resume  " in log and not list(Path().glob("*.alive")), log
    assert mishap is not freeze_a_rank or "with only 2 of its 3 ranks alive" in log
    assert_identical(read("output/my case"), straight(3))


def test_a_slow_checkpoint_is_not_taken_for_a_hang():
    preload = shim("file_systems")["LD_PRELOAD"]
    Path("ranks").write_text(f'#!/bin/sh\nLD_PRELOAD="{preload}" SLOW_SYNC=20 exec "{BUILD}/r2ch" "$@"\n')
    Path("ranks").chmod(0o755)
    job = submit("long.sh", *SPREAD, "my case.yaml", "-t_end", "1", "-output", "out", site="patience=4 R2CH=./ranks")
    codes, log = finish(job)
    assert codes == {"0:0"} and field(job, "Restarts") == ["0"] and read("out").attrs["seconds_checkpoints"] > 19, log


@pytest.mark.parametrize("launcher", LAUNCHERS)
def test_long_run_stops_before_its_time_limit(launcher):
    """The margin shrinks to a quarter of the minute, and the first launch's modules use up most of the rest."""
    slow = 'load_modules() { [ -n "${SLURM_RESTART_COUNT:-}" ] || sleep 41; }'
    codes, log = finish(submit("long.sh", *SPREAD, "--time=1", *LONG, launcher=launcher, site=slow))
    assert codes == {"0:0"} and log.count("Stopped on request") == 1, log
    assert_identical(read("output/my case"), straight())


def suspend_past_the_limit(job):
    on("head", "scontrol", "suspend", job)
    time.sleep(62)
    on("head", "scontrol", "resume", job)


def raise_the_limit(job):
    on("head", "scontrol", "update", f"jobid={job}", "TimeLimit=10")
    time.sleep(62)


@pytest.mark.parametrize("gift", [suspend_past_the_limit, raise_the_limit])
def test_each_script_gets_the_time_that_slurm_adds(gift):
    """The four share one minute. Their modules take until it is over, and then each run needs a few seconds."""
    site = "load_modules() { touch loading.$SLURM_JOB_ID; until [ -e go ]; do sleep 1; done; }"
    keys = ("-t_end", "60")
    jobs = [
        submit("run.sh", "--time=1", "my case.yaml", *keys, "-output", "run", site=site),
        submit("long.sh", "--time=1", "my case.yaml", *keys, "-output", "long", site=site),
        submit("sweep.sh", "--time=1", "my case.yaml", "sweep", "mu", "1", "--", *keys, site=site),
        submit("scaling.sh", "--time=1", "strong", "my case.yaml", "scaling", "1", *keys, site=site),
    ]
    wait_for(lambda: len(list(Path().glob("loading.*"))) == len(jobs))
    with ThreadPoolExecutor(len(jobs)) as pool:
        list(pool.map(gift, jobs))
    Path("go").touch()
    for job in jobs:
        codes, log = finish(job)
        assert codes == {"0:0"} and field(job, "Restarts") == ["0"] and "Finished at t = 60" in log, log


@pytest.mark.parametrize(
    "words",
    [
        "long.sh 'my case.yaml' -t_end 1 -max_steps 30 -output runs/mu_1",
        "run.sh --ntasks=1 'my case.yaml' -t_end 1 -output runs/mu_1",
        "sweep.sh 'my case.yaml' runs mu 1 -- -t_end 1",
    ],
)
def test_a_script_that_is_run_from_another_job_gets_its_own(words):
    inner = f"'../my scripts/jobscripts/'{words} >submitted; true"
    outer = wrap(inner, "--array=7", "--ntasks=3")
    assert finish(outer)[0] == {"0:0"} and field(outer, "Restarts") == ["0"]
    codes, log = finish(Path("submitted").read_text().split()[-1])
    assert codes == {"0:0"} and read("runs/mu_1").attrs["ranks"] == 1, log


@pytest.mark.parametrize("words", ["'../my scripts/jobscripts/run.sh'", "exec '../my scripts/jobscripts/long.sh'"])
def test_a_users_own_batch_script_lends_its_allocation(words):
    outer = wrap(f"{words} 'my case.yaml' -t_end 1 -output out", "--ntasks=3")
    assert finish(outer)[0] == {"0:0"} and read("out").attrs["ranks"] == 3


def submit_from_a_task(words, memory=0, step=""):
    """Gives a script to plain sbatch from an array's task. Returns that task, which has ended, and the new job."""
    line = f"{step} sbatch --partition=test {words} >submitted"
    outer = wrap(line, "--array=7", "--ntasks=2", "--cpus-per-task=2", f"--mem={memory}")
    assert finish(outer)[0] == {"0:0"}
    return outer, Path("submitted").read_text().split()[-1]


def test_long_sh_requeues_itself_and_not_the_task_that_submitted_it():
    outer, job = submit_from_a_task(f"--ntasks=1 {SCRIPTS}/long.sh 'my case.yaml' -t_end 1 -max_steps 30")
    codes, log = finish(job)
    assert field(outer, "Restarts") == ["0"]
    assert codes == {"0:0"}, log
    assert read("output/my case").attrs["status"] == "finished"


def test_a_job_takes_its_memory_from_its_own_request():
    words = f"--ntasks=1 --mem=0 {SCRIPTS}/run.sh 'my case.yaml' -nx 100000 -dt 0.002 -t_end 0.002"
    codes, log = finish(submit_from_a_task(words, memory="20M")[1])
    assert codes == {"0:0"}, log


def test_a_sweep_from_an_arrays_task_runs_every_value():
    _, job = submit_from_a_task(f"{SCRIPTS}/sweep.sh 'my case.yaml' runs mu 1 2 -- -t_end 1")
    codes, log = finish(job)
    assert codes == {"0:0"}, log
    wait_for(lambda: not on("head", "squeue", "-h"))
    assert [read(f"runs/mu_{k}").attrs["mu"] for k in (1, 2)] == [1, 2]


def test_a_batch_script_that_a_step_submitted_is_no_step():
    Path("mine.sh").write_text(f"#!/bin/sh\nexec {SCRIPTS}/long.sh 'my case.yaml' -t_end 1 -output out\n")
    _, job = submit_from_a_task("--ntasks=3 mine.sh", step="srun --mpi=pmix --ntasks=1")
    assert finish(job)[0] == {"0:0"}
    assert read("out").attrs["ranks"] == 3


@pytest.mark.parametrize("option, steps", [("--no-requeue", 20), ("--open-mode=append", 30)])
def test_long_sh_after_exec_requeues_and_keeps_its_log(option, steps):
    """The run has 50 steps."""
    job = wrap(f"exec {SCRIPTS}/long.sh 'my case.yaml' -t_end 1 -max_steps {steps}", "--output=r2ch-%j.out", option)
    codes, log = finish(job)
    assert codes == {"0:0"}, log
    assert log.count("Requeueing") == 50 // steps, log
    assert not list(Path().glob("r2ch-*.log*"))


def test_cpus_per_task_reach_srun():
    """Without them, srun gives one task all the processors of its node."""
    Path("ranks").write_text(f'#!/bin/sh\necho "$SLURM_CPUS_ON_NODE in this step"\nexec "{BUILD}/r2ch" "$@"\n')
    Path("ranks").chmod(0o755)
    job = submit("run.sh", "--exclusive", "--cpus-per-task=3", "my case.yaml", "-t_end", "1", site="R2CH=./ranks")
    codes, log = finish(job)
    assert codes == {"0:0"}, log
    assert "3 in this step" in log


def test_the_program_and_the_site_outlive_sbatch_export(monkeypatch):
    Path("ranks").write_text(f'#!/bin/sh\necho my own program\nexec "{BUILD}/r2ch" "$@"\n')
    Path("ranks").chmod(0o755)
    Path("site").write_text("load_modules() { echo my own site; }")
    for name, value in {"SBATCH_EXPORT": "NONE", "R2CH": "./ranks", "R2CH_SITE": "./site"}.items():
        monkeypatch.setenv(name, value)
    codes, log = finish(submit("run.sh", "my case.yaml", "-t_end", "1"))
    assert codes == {"0:0"}, log
    assert "my own site" in log
    assert "my own program" in log


@pytest.mark.parametrize("script", ["run.sh", "long.sh"])
def test_a_plan_in_a_job_is_a_success(script):
    job = submit(script, "--ntasks=2", "my case.yaml", "-t_end", "1", "-plan")
    codes, log = finish(job)
    assert codes == {"0:0"} and field(job, "Restarts") == ["0"] and "ranks: 2" in log, log


def test_a_job_that_asked_for_too_little_memory_is_refused():
    codes, log = finish(
        submit("run.sh", "--mem=150M", "my case.yaml", "-nx", "2000000", "-dt", "1e-4", "-t_end", "1e-3")
    )
    assert codes == {"2:0"} and "on a node that allows 157 MB" in log, log


def test_a_sweep_of_more_values_than_an_array_holds_is_refused_before_it_writes():
    words = ("../my scripts/jobscripts/sweep.sh", "my case.yaml", "runs", "mu", *range(1001))
    assert "MaxArraySize allows 1000" in cluster.control("on", "head", *words, status=2).stderr
    assert not Path("runs").exists()


def test_a_search_for_accuracy_goes_on_after_requeueing():
    keys = ("my case.yaml", "-t_end", "60", "-accuracy", "1e-4")
    codes, log = finish(submit("long.sh", "--ntasks=2", *keys, "-max_steps", "150"))
    assert codes == {"0:0"} and "Requeueing" in log, log
    assert_identical(read("output/my case"), solve(*keys, ranks=2))


def test_a_signal_while_modules_load_is_not_lost():
    job = submit("run.sh", *LONG, site="load_modules() { touch loading; sleep 3; }")
    wait_for(Path("loading").exists)
    signal_it(job)
    codes, log = finish(job)
    assert codes == {"75:0"} and "before r2ch had started" in log


@pytest.mark.parametrize(
    "launcher, words, cause",
    [(LAUNCHERS[0], ("-max_wall", "0"), "Stopped by max_wall"), ("false", (), "false ended with status 1")],
)
def test_a_job_without_progress_stops_and_says_why(launcher, words, cause):
    job = submit("long.sh", "my case.yaml", *words, launcher=launcher, site="most_stalls=2")
    assert "2 launches in a row made no progress" in finish(job)[1] and field(job, "Restarts") == ["1"]
    assert log_of(job).count(cause) == 2


def test_a_requeued_job_does_not_start_again_in_silence():
    job = submit("long.sh", "my case.yaml", "-max_steps", "10", site="load_modules() { rm -rf output; }")
    codes, log = finish(job)
    assert codes == {"4:0"} and "now holds no run" in log


def test_a_lock_that_outlives_a_launch_is_waited_for():
    hold = (
        'load_modules() { [ "${SLURM_RESTART_COUNT:-}" = 1 ] || return 0; '
        f'"{BUILD}/r2ch" -resume -output out -t_end 1e5 -max_wall 8 &>/dev/null & sleep 2; }}'
    )
    job = submit("long.sh", "my case.yaml", "-output", "out", "-t_end", "1e5", "-max_steps", "10", site=hold)
    wait_for(lambda: field(job, "Restarts") == ["2"])
    assert "another r2ch is writing" in log_of(job)


def test_a_cancelled_job_stays_cancelled():
    job = submit("long.sh", *SPREAD, *LONG)
    await_checkpoint(job)
    on("head", "scancel", job)
    finish(job)
    assert field(job, "JobState") == ["CANCELLED"] and field(job, "Restarts") == ["0"]


def test_a_nodes_own_disk_is_refused():
    codes, log = finish(submit("long.sh", *SPREAD, "my case.yaml", "-output", "/mnt/out"))
    assert codes == {"4:0"} and re.search(r"on the node n\d, does not see", log), log


def test_a_mistyped_program_is_refused():
    codes, log = finish(submit("run.sh", "my case.yaml", site="R2CH=/no/r2ch"))
    assert codes == {"2:0"} and "R2CH names '/no/r2ch'" in log


@pytest.mark.parametrize(
    "words, code, cause",
    [
        (["-nx", "1"], 2, "nx = 1 is too small"),
        (["-snes_max_it", "1"], 3, "could not be solved"),
        (["-output", "/proc/out"], 4, "cannot write to the folder"),
    ],
)
def test_long_run_never_requeues_after_a_failure(words, code, cause):
    job = submit("long.sh", "--ntasks=2", "my case.yaml", *words)
    assert finish(job)[0] == {f"{code}:0"} and field(job, "Restarts") == ["0"] and cause in log_of(job)


def test_sweep_runs_every_value():
    def sweep(*values):
        codes, log = finish(submit("sweep.sh", "my case.yaml", "my sweep", "mu", *values, "--", "-t_end", "1"))
        assert codes == {"0:0"}, log
        post("sweep", "my sweep")
        return [line.split(",")[0] for line in Path("my sweep/sweep.csv").read_text().splitlines()[1:]]

    assert sweep("-1/2", "2 * 3", "0.25") == ["-0.5", "6.0", "0.25"]
    assert [read(f"my sweep/mu_{k}").attrs["mu"] for k in (1, 2, 3)] == [-0.5, 6, 0.25]
    assert sweep("-1/2", "2", "0.25") == ["-0.5", "2.0", "0.25"]


def test_sweep_passes_values_as_text():
    codes, log = finish(submit("sweep.sh", "my case.yaml", "my sweep", "mu", "$(touch x)", "1", "--", "-t_end", "1"))
    assert codes == {"0:0", "2:0"} and "mu = '$(touch x)'" in log and not Path("x").exists(), log
    assert "mu_1" in post("sweep", "my sweep", status=1).stdout


def test_modules_reach_the_ranks_without_export():
    Path("ranks").write_text(f'#!/bin/sh\necho "rank sees $MARK"\nexec "{BUILD}/r2ch" "$@"\n')
    Path("ranks").chmod(0o755)
    site = "R2CH=./ranks; load_modules() { export MARK=modules; }"
    codes, log = finish(submit("run.sh", *SPREAD, "--export=NONE", "my case.yaml", "-t_end", "1", site=site))
    assert codes == {"0:0"} and log.count("rank sees modules") == 2, log


def test_scaling_fills_a_node_before_the_next():
    Path("ranks").write_text(f'#!/bin/sh\nhostname >>"hosts_$SLURM_NTASKS"\nexec "{BUILD}/r2ch" "$@"\n')
    Path("ranks").chmod(0o755)
    job = submit("scaling.sh", "strong", "my case.yaml", "runs", "2,4,8", "-t_end", "0.1", site="R2CH=./ranks")
    assert finish(job)[0] == {"0:0"}
    assert [len(set(Path(f"hosts_{ranks}").read_text().split())) for ranks in (2, 4, 8)] == [1, 1, 2]


@pytest.mark.parametrize("mode, launcher", zip(["strong", "weak"], LAUNCHERS))
def test_scaling(mode, launcher):
    codes, log = finish(
        submit("scaling.sh", mode, "my case.yaml", "my runs", "1,3,2", "-t_end", "1", launcher=launcher)
    )
    assert codes == {"0:0"} and f"{mode} scaling" in post("scaling", "my runs").stdout, log
    attrs = read("my runs/ranks_3").attrs
    assert (attrs["ranks"], attrs["nx"], attrs["estimate"]) == (3, 6000 if mode == "weak" else 2000, 0)


def test_a_study_with_repeats_across_nodes():
    words = ("strong", str(case("scaling")), "study", "1,2", "-xmax", "100", "-t_end", "0.5")
    codes, log = finish(submit("scaling.sh", "--repeats=2", *SPREAD, *words))
    assert codes == {"0:0"}, log
    assert "give -latency" in log
    post("scaling", "study", "--format", "pdf")
    table = np.genfromtxt("study/scaling.csv", delimiter=",", names=True)
    assert list(table["nodes"]) == [1, 2]
    assert list(table["repeats"]) == [2, 2]
    assert (table["seconds_model"] > 0).all()


def test_the_page_on_large_runs_goes_through_long_sh():
    page = (ROOT / "docs/large-runs.md").read_text()
    case_file, *keys = re.search(r'gas="(.*)"', page)[1].replace("$length", "400").split()
    codes, log = finish(submit("long.sh", "--ntasks=2", str(ROOT / case_file), *keys, "-max_steps", "900"))
    assert codes == {"0:0"} and "Requeueing" in log, log
    assert "statistics.png" in post("statistics", "output/gas").stdout
    assert f"t = 400: {400 // 25} solitons" in post("solitons", "output/gas").stdout
