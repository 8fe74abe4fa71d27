"""What a step and a frame cost in latencies, between two nodes of the private cluster with a delay between them."""
import cluster
import numpy as np
from harness import BUILD, case, read

from .model import PIECES, counted, seconds_a_step
from .timing import head, row

DELAY = 5  # milliseconds each way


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


def report():
    pieces = [piece for piece in PIECES if piece in (500, 2_000, 30_000)]
    counts = {piece: counted(piece, 4) for piece in pieces}
    with cluster.running():
        cluster.control("delay", "n2", DELAY)
        # BBR, where it is the default, spreads a long message over time, which a cluster's own network does not.
        for node in ("n1", "n2"):
            cluster.on(node, "sysctl", "net.ipv4.tcp_congestion_control=reno")
        latency = float(on_two_nodes(BUILD / "tests/benchmarks/latency"))
        print(f"One way takes {1e3 * latency:.2f} ms.\n")
        head("points a rank", "latencies a step", "modelled", "a frame", "a row")
        for piece in pieces:
            plain = np.median([seconds(piece, 320) for _ in range(3)], axis=0)  # a lost packet can cost a second
            frame, each_row = (
                (seconds(piece, 320, **{key: 0.2}) - plain).sum() / 31 for key in ("save_every", "series_every")
            )
            modelled = seconds_a_step(0, *counts[piece], 2, latency)
            row(piece, plain[0] / 320 / latency, modelled / latency, frame / latency, each_row / latency)
