"""What a step and a frame cost in latencies, between two nodes of the private cluster with a delay between them."""
import contextlib
import re
from functools import partial

import cluster
import numpy as np
from harness import BUILD, case, read

from .model import PIECES, counted, seconds_a_step
from .timing import ROUNDS, each_turn, head, ratio, row

DELAY = 5  # milliseconds each way
STEPS = 320
EXTRA_OUTPUTS = 31  # with one at every tenth step
PIECE = 3_000  # points a rank, where the key `latency` changes the choice


def on_two_nodes(*words):
    return cluster.on(
        "head", "srun", "--mpi=pmix", "--partition=test", "--nodelist=n1,n2", "--ntasks=2", "--nodes=2", *words
    )


def seconds(piece, steps, **keys):
    keys = {"xmax": piece / 5, "t_end": steps * 0.02, "save_every": 1e9, "series_every": 1e9, "estimate": "off", **keys}
    on_two_nodes(
        BUILD / "r2ch",
        case("dam_train"),
        "-output=net",
        "-overwrite",
        *(f"-{key}={value}" for key, value in keys.items()),
    )
    a = read("net").attrs
    return np.array([a["seconds_compute"] + a["seconds_communication"], a["seconds_output"] - a["seconds_checkpoints"]])


def quickest(piece, **keys):
    """The quickest of a few runs, since a lost packet can cost a second."""
    return min((seconds(piece, STEPS, **keys) for _ in range(ROUNDS)), key=sum)


def planned_latency():
    planned = on_two_nodes(BUILD / "r2ch", case("dam_train"), "-xmax=100", "-t_end=1", "-plan")
    return float(re.search(r"latency_measured: (\S+)", planned)[1])


@contextlib.contextmanager
def delayed_link():
    """Gives the latency that -plan measures across it."""
    with cluster.running():
        cluster.control("delay", "n2", DELAY)
        # BBR, where it is the default, spreads a long message over time, which a cluster's own network does not.
        for node in ("n1", "n2"):
            cluster.on(node, "sysctl", "net.ipv4.tcp_congestion_control=reno")
        latency = min(planned_latency() for _ in range(ROUNDS))  # some launches measure nearly twice as much
        print(f"A round of messages takes {1e3 * latency:.2f} ms.\n")
        yield latency


def gain(latency):
    """How much faster the default scheme steps when it is given the measured latency."""
    head("estimate", "ms a step, by default", "with latency", "times as fast")
    for estimate in ("off", "on"):
        run = partial(seconds, PIECE, STEPS, estimate=estimate)
        turns = each_turn(ROUNDS, default=run, told=partial(run, latency=latency))
        default, told = (1e3 * turns[name][:, 0] / STEPS for name in ("default", "told"))
        row(estimate, np.median(default), np.median(told), ratio(default, told))
    print()


def report():
    pieces = [piece for piece in PIECES if piece in (500, 2_000, 30_000)]
    counts = {piece: counted(piece, 4) for piece in pieces}
    with delayed_link() as latency:
        gain(latency)
        head("points a rank", "latencies a step", "modelled", "a frame", "a row")
        for piece in pieces:
            plain = quickest(piece)
            frame = sum(quickest(piece, save_every=0.2) - plain) / EXTRA_OUTPUTS
            each_row = sum(quickest(piece, series_every=0.2) - plain) / EXTRA_OUTPUTS
            modelled = seconds_a_step(0, *counts[piece], 2, latency)
            row(piece, plain[0] / STEPS / latency, modelled / latency, frame / latency, each_row / latency)
