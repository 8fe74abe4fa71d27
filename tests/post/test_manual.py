"""docs/python.md and the docstrings' examples, as they are written; also from an installed package."""
import doctest
import importlib
import os
import re
import shlex
import shutil
import sys
from pathlib import Path

import matplotlib
import pytest
from harness import ROOT, execute, r2ch
from matplotlib import pyplot

import r2ch_post  # after harness, which puts it on the path

PAGE = (ROOT / "docs/python.md").read_text()
CODE = "\n".join(re.findall(r"```python\n(.*?)```", PAGE, re.S))
NOT_FUNCTIONS = ("Note", "PostError", "plot")
PUBLIC = [f"r2ch_post.{name}" for name in r2ch_post.__all__ if name not in NOT_FUNCTIONS]
PUBLIC += [f"r2ch_post.plot.{name}" for name in r2ch_post.plot.__all__]
matplotlib.use("agg")


def function(name):
    module, _, attribute = name.rpartition(".")
    return getattr(importlib.import_module(module), attribute)


@pytest.fixture(scope="module")
def examples(tmp_path_factory):
    """A folder with the runs that the examples name."""
    output = tmp_path_factory.mktemp("examples") / "output"
    hump = {"xmin": -20, "xmax": 20, "nx": 400, "dt": 0.05, "t_end": 2, "rho0": "1 + 0.3*exp(-x^2/4)"}
    r2ch(**hump, save_every=0.2, probes="0,5", integrals="cube: u^3", output=output / "hump")
    gas = {"kappa": -2, "rho0": 0, "xmin": 0, "xmax": 200, "h": 0.2, "dt": 0.1, "t_end": 4, "save_every": 0.5}
    gas.update(scheme="explicit", u0="soliton_train(x, 25, 2.5, 3.5, seed)", parameters={"seed": 1})
    r2ch_post.sweep(None, "seed", [1, 2, 3], **gas, output=output / "ensemble")
    shutil.copytree(output / "ensemble/seed_1", output / "gas")
    return output.parent


def test_each_public_function_has_an_example_and_is_on_the_page():
    assert [name for name in PUBLIC if ">>> " not in (function(name).__doc__ or "")] == []
    assert {name.rpartition(".")[2] for name in PUBLIC} - set(re.findall(r"(\w+)`", PAGE)) == {"Run"}


def test_the_analyses_import_no_matplotlib():
    script = (
        "import importlib, pkgutil, sys, r2ch_post.analysis as package\n"
        "for module in pkgutil.walk_packages(package.__path__, 'r2ch_post.analysis.'):\n"
        "    importlib.import_module(module.name)\n"
        "print('matplotlib' in sys.modules)"
    )
    done = execute([sys.executable, "-c", script], env={**os.environ, "PYTHONPATH": str(ROOT / "postprocess")})
    assert done.stdout == "False\n"


@pytest.mark.heavy
@pytest.mark.filterwarnings("ignore::r2ch_post.Note")
@pytest.mark.parametrize("name", PUBLIC)
def test_the_example(name, examples, monkeypatch):
    monkeypatch.chdir(examples)
    example = doctest.DocTestParser().get_doctest(function(name).__doc__, {}, name, None, 0)
    assert doctest.DocTestRunner().run(example).failed == 0
    pyplot.close("all")


def copy_of_the_source():
    """A repository with the working tree's package, so that the checkout stays clean and need not be one itself."""
    for folder in ("postprocess", "include"):
        shutil.copytree(ROOT / folder, f"source/{folder}", symlinks=True, ignore=shutil.ignore_patterns("__pycache__"))
    git = ["git", "-C", "source", "-c", "user.name=test", "-c", "user.email=test@localhost"]
    for words in (["init"], ["add", "."], ["commit", "-m", "The package"]):
        execute([*git, *words])
    return Path("source").resolve()


@pytest.mark.heavy
@pytest.mark.parametrize("way", ["wheel", "git"])
def test_the_page_runs_on_an_installed_package(way):
    source = copy_of_the_source()
    pip = [sys.executable, "-m", "pip"]
    offline = ["--no-deps", "--no-index", "--no-build-isolation"]
    if way == "wheel":
        execute([*pip, "wheel", *offline, source / "postprocess"])
        (what,) = Path().glob(f"r2ch_post-{r2ch_post.__version__}-*.whl")
    else:
        what = shlex.split(re.search(r"pip install (.*git\+URL.*)", PAGE)[1])[0].replace("URL", source.as_uri())
    execute([*pip, "install", *offline, "--target", "site", what])
    shutil.rmtree(source)

    installed = {**os.environ, "PYTHONPATH": str(Path("site").resolve()), "MPLBACKEND": "agg"}
    assert execute(["site/bin/r2ch-post", "--version"], env=installed).stdout.split()[1] == r2ch_post.__version__
    assert Path("site/r2ch_post/studies/paper/errors.csv").exists()
    checks = "assert ensemble.skewness_u[-1] - ensemble.skewness_u[0] > 3 * ensemble.skewness_u_error[-1]"
    done = execute([sys.executable, "-c", f"{CODE}\n{checks}\nprint(r2ch.__file__)"], env=installed)
    assert done.stdout.splitlines()[-1].startswith(installed["PYTHONPATH"])
    assert Path("ensemble.png").exists()
