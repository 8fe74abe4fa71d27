"""Runs the C tests of tests/unit."""
from itertools import product

import pytest
from harness import BUILD, command, execute


@pytest.mark.parametrize(
    "name, ranks",
    [("model", 1), ("accuracy", 1), ("schedule", 1), ("readers", 1), *product(["solve", "predictor"], [1, 2, 5])],
)
def test_unit(name, ranks):
    done = execute(command(BUILD / "tests/unit" / name, ranks))
    assert done.stderr.count("PASSED") == ranks
