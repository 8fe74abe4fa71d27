"""The job scripts, with stand-ins for SLURM's commands and for r2ch."""
import os
from pathlib import Path

import pytest
from harness import ROOT, execute

# A batch script is its job's first process. The job's id is 50.
AS_THE_JOB = ("bash", "-c", 'SLURM_JOB_ID=50 SLURM_NTASKS=1 SLURM_TASK_PID=$$ exec "$@"', "bash")
RECORD = "JobId=50 JobState=RUNNING Requeue=1 Restarts=0 NumTasks=1 CPUs/Task=1"
AN_HOUR = "RunTime=00:00:00 TimeLimit=01:00:00"

# It notes its arguments, and makes its folder. Then it does as the test says, and ends with `code`.
PROGRAM = """echo "$*" >>launches
for word; do case $word in -journal=*) journal=${word#*=} ;; -output=*) output=${word#*=} ;; esac; done
[ -z "$output" ] || { mkdir -p -- "$output"; touch -- "$output/solution.h5"; }
code=0
%s
echo "exit $code" >>"$journal"
"""
UNTIL_TOLD_TO_STOP = """trap code=75 USR1; touch started
for _ in $(seq 300); do [ $code = 75 ] || sleep 0.1; done"""


def stand_in(name, text):
    Path("bin", name).write_text(f"#!/bin/bash\n{text}\n")
    Path("bin", name).chmod(0o755)


def scontrol(text=f"echo {RECORD} {AN_HOUR}"):
    stand_in("scontrol", f'echo "$*" >>asked\n{text}')


def program(text=""):
    stand_in("r2ch", PROGRAM % text)


def lines(name):
    return Path(name).read_text().splitlines()


@pytest.fixture(autouse=True)
def stand_ins(in_scratch_folder, monkeypatch):
    Path("bin").mkdir()
    monkeypatch.setenv("PATH", f"{Path('bin').resolve()}:{os.environ['PATH']}")
    monkeypatch.setenv("R2CH", "r2ch")
    for launcher in ("srun", "mpirun"):
        stand_in(launcher, 'while [ $# -gt 0 ] && [ "$1" != -n ]; do shift; done\nexec "${@:3}"')
    stand_in("sbatch", 'printf "%s\\n" "$@" >submitted')
    scontrol()
    program()


def script(name, *words, status=0, in_job=True, site="", **variables):
    Path("site").write_text(site)
    environment = {**os.environ, "R2CH_SITE": "./site", **{key: str(value) for key, value in variables.items()}}
    return execute([*AS_THE_JOB * in_job, ROOT / "jobscripts" / name, *words], status, env=environment)


def first_pause(task, **variables):
    """Runs a task of a sweep of 999, and returns the seconds between its first two questions."""
    scontrol(f"echo {RECORD} ArrayTaskId={task} {AN_HOUR}")
    stand_in("sleep", 'echo "$1" >paused\nexec /bin/sleep "$1"')
    program("until [ -s paused ]; do /bin/sleep 0.02; done")
    variables.update(SLURM_ARRAY_TASK_ID=task, SLURM_ARRAY_TASK_COUNT=999)
    script("sweep.sh", "case.yaml", "runs", "mu", 1, 2, **variables)
    return int(lines("paused")[0])


def test_a_task_of_a_sweep_asks_for_its_own_record_alone():
    assert first_pause(1, SLURM_ARRAY_JOB_ID=49) == 151
    assert set(lines("asked")) == {"show job 50"}


def test_the_task_with_the_arrays_id_does_not_ask_again_until_its_time_is_nearly_up():
    assert first_pause(2, SLURM_ARRAY_JOB_ID=50) > 3000
    assert set(lines("asked")) == {"show job 50_2"}


@pytest.mark.heavy
def test_a_controller_that_stops_answering_does_not_hold_up_the_checkpoint():
    scontrol(f"[ ! -e answered ] || exec sleep 40; touch answered; echo {RECORD} RunTime=00:00:55 TimeLimit=00:01:00")
    program(UNTIL_TOLD_TO_STOP)
    script("run.sh", "case.yaml", site="margin=2", status=75)


def test_a_run_goes_ahead_without_the_controller_and_says_so():
    scontrol("exit 1")
    assert "SLURM has not answered" in script("run.sh", "case.yaml").stderr


@pytest.mark.heavy
def test_a_launch_that_does_not_stop_is_ended_and_requeued_though_the_first_request_is_dropped():
    scontrol(
        f"""if [ "$1" = requeue ]; then [ "$(grep -c requeue asked)" = 2 ]
        elif [ -e started ]; then echo {RECORD} RunTime=00:00:59 TimeLimit=00:01:00
        else echo {RECORD} RunTime=00:00:00 TimeLimit=UNLIMITED; fi"""
    )
    program("trap '' USR1; touch started; exec sleep 40")
    assert "the time limit is at hand" in script("long.sh", "case.yaml", site="margin=1").stderr
    assert lines("asked").count("requeue 50") == 2


@pytest.mark.heavy
def test_long_sh_takes_no_restarts_and_no_array_from_the_job_that_submitted_it():
    program("code=75")
    script("long.sh", "case.yaml", SLURM_RESTART_COUNT=3, SLURM_ARRAY_JOB_ID=40, SLURM_ARRAY_TASK_ID=7)
    assert lines("asked")[-1] == "requeue 50"


def test_a_run_takes_no_heartbeat_and_no_journal_from_its_environment():
    program('echo "${R2CH_HEARTBEAT:-none}"')
    done = script("run.sh", "case.yaml", R2CH_HEARTBEAT="elsewhere", journal="notes")
    assert done.stdout == "none\n"
    assert not Path("notes").exists()


@pytest.mark.parametrize(
    "given, seen",
    [("MinMemoryNode=0", "- -"), ("MinMemoryNode=2G", "2048 -"), ("MinMemoryCPU=1500M", "- 1500")],
)
def test_the_memory_is_that_of_the_jobs_own_record(given, seen):
    scontrol(f"echo {RECORD} {AN_HOUR} {given}")
    program('echo "${SLURM_MEM_PER_NODE:--} ${SLURM_MEM_PER_CPU:--}"')
    assert script("run.sh", "case.yaml", SLURM_MEM_PER_NODE=20, SLURM_MEM_PER_CPU=10).stdout == f"{seen}\n"


def test_a_job_that_was_kept_from_its_environment_says_what_it_runs():
    assert "with the settings in" in script("run.sh", "case.yaml", SLURM_EXPORT_ENV="NONE").stdout


def test_a_sweep_takes_a_case_and_a_folder_that_start_with_a_dash():
    script("sweep.sh", "-case.yaml", "-runs", "mu", 1, 2, in_job=False)
    assert lines("./-runs/.sweep/runs") == ["mu_1", "mu_2"]
    scontrol(f"echo {RECORD} ArrayTaskId=2 {AN_HOUR}")
    script("sweep.sh", "-case.yaml", "-runs", "mu", 1, 2, SLURM_ARRAY_TASK_ID=2)
    assert lines("launches")[0].startswith("./-case.yaml -mu=2 -output=./-runs/mu_2 ")


def study(*words, options=(), folder="runs", status=0):
    """The runs that scaling.sh times, in their order."""
    Path("launches").write_text("")
    script("scaling.sh", "--local", *options, "strong", "case.yaml", folder, *words, in_job=False, status=status)
    return [word.split("/")[-1] for word in Path("launches").read_text().split() if word.startswith("-output=")]


@pytest.mark.parametrize("counts, options", [("1,1,2,2", ()), ("1,2", ("--repeats=2",))])
def test_a_study_keeps_its_repeats_and_takes_the_counts_in_turns(counts, options):
    assert study(counts, options=options, folder="-runs") == ["ranks_1", "ranks_2", "ranks_1_2", "ranks_2_2"]


def test_a_study_that_was_cut_short_goes_on():
    program('[ "$output" != runs/ranks_1_2 ] || [ -e stopped ] || { touch stopped; code=75; }')
    assert study("1,1,2,2", status=75) == ["ranks_1", "ranks_2", "ranks_1_2"]
    assert study("1,1,2,2") == ["ranks_1_2", "ranks_2_2"]
    assert study("1,1,2,2,4") == ["ranks_4"]


def test_a_study_is_timed_again_on_request_or_when_anything_has_changed():
    study("1")
    assert study("1", "-overwrite") == ["ranks_1"]
    assert study("1", "-overwrite", "on") == ["ranks_1"]
    assert study("1") == []
    assert study("1", "-t_end", 2) == ["ranks_1"]
    Path("case.yaml").write_text("nx: 100")
    assert study("1", "-t_end", 2) == ["ranks_1"]
    program("# rebuilt")
    assert study("1", "-t_end", 2) == ["ranks_1"]


def test_the_repeats_go_to_the_job_and_not_to_sbatch():
    script("scaling.sh", "--repeats=3", "strong", "case.yaml", "runs", "2,4", in_job=False)
    submitted = lines("submitted")
    assert submitted[:2] == ["--ntasks=4", str(ROOT / "jobscripts/scaling.sh")]
    assert submitted[-5:] == ["--repeats=3", "strong", "case.yaml", "runs", "2,4"]


@pytest.mark.parametrize("case, is_off", [("", True), ("estimate: on", False), ("accuracy: 1e-3", False)])
def test_a_study_says_when_it_turns_the_estimate_off(case, is_off):
    Path("case.yaml").write_text(case)
    said = script("scaling.sh", "--local", "strong", "case.yaml", "runs", 1, in_job=False).stdout
    assert ("without the error estimate" in said) == is_off
    assert ("-estimate=off" in lines("launches")[0]) == is_off
