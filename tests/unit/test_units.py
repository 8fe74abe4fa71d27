"""Runs the C tests of tests/unit."""
from itertools import product

import pytest
from harness import BUILD, command, execute


@pytest.mark.parametrize(
    "name, ranks",
    [
        *product(["model", "accuracy", "schedule", "readers"], [1]),
        *product(["kernels", "explicit_kernels", "history_kernels"], [1]),
        *product(["solve", "predictor"], [1, 2, 5]),
    ],
)
def test_unit(name, ranks):
    done = execute(command(BUILD / "tests/unit" / name, ranks))
    assert (done.stdout + done.stderr).count("PASSED") == ranks  # cmocka 2 has it on the first
