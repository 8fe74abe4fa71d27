"""The key `latency`, which makes ranks on a slow network exchange once a step."""
import numpy as np
import pytest
from harness import assert_identical, case, gap, heavy, r2ch, read, shim, solve

TRAIN = case("dam_train")
SLOW = 1e-4


def counts_a_step(ranks, **keys):
    """A rank's messages and reductions, with 3,000 points on each."""
    keys.update(xmax=300 * ranks, save_every=1e3, series_every=1e3, checkpoint_every="none", ranks=ranks)
    for steps in (72, 144):
        solve(TRAIN, **keys, t_end=0.02 * steps, env=shim("count_messages", COUNT_FILE=steps))
    messages, _, reductions = (np.loadtxt("144").max(axis=0) - np.loadtxt("72").max(axis=0)) / 72
    return messages, reductions


@pytest.mark.parametrize("scheme, ranks", [("conservative", 3), heavy("explicit", 3), heavy("conservative", 12)])
def test_a_slow_network_gets_one_message_to_each_neighbour(scheme, ranks):
    messages, reductions = counts_a_step(ranks, scheme=scheme, latency=SLOW, estimate="off")
    assert messages == pytest.approx(2, abs=0.1)
    assert reductions < 0.5


@pytest.mark.heavy
def test_the_default_keeps_such_pieces_as_blocks():
    messages, reductions = counts_a_step(4, scheme="conservative", estimate="off")
    assert messages == pytest.approx(6, abs=0.5)
    assert reductions >= 1


@pytest.mark.heavy
def test_the_twins_follow_the_latency():
    """The two twins take a half and a third as many steps as the run. As blocks they would add 5 messages or more."""
    assert counts_a_step(3, scheme="conservative", latency=SLOW)[0] < 2 * (1 + 1 / 2 + 1 / 3) + 2


@pytest.mark.parametrize("keys", [heavy({}), heavy({"scheme": "explicit"}), heavy({"accuracy": 1e-3, "tol": 1e-12})])
def test_a_resumed_run_keeps_its_latency_and_may_change_it(keys):
    keys = {"xmax": 600, "t_end": 2, "save_every": 1, "ranks": 2, **keys}
    straight = solve(TRAIN, **keys, latency=SLOW)
    for folder in ("kept", "changed"):
        r2ch(TRAIN, **keys, latency=SLOW, max_steps=11, output=folder, status=75)
    r2ch(resume=True, output="kept", ranks=2)
    r2ch(resume=True, output="changed", ranks=2, latency=1e-7)
    assert_identical(read("kept"), straight)
    assert read("changed").attrs["latency"] == 1e-7
    assert gap(read("changed"), straight) < 1e-10
