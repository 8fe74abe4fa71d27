"""The commands of the manual's pages, for the tests that run them and for `make figures`."""
import os
import re

from harness import BUILD, ROOT, execute


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text(), re.S)


def example():
    """The commands with which `make run` solves and draws, once it has built."""
    recipe = re.search(r"^run:\n((?:\t.*\n)+)", (ROOT / "Makefile").read_text(), re.M)[1]
    return "".join(f"build/{command}\n" for command in re.findall(r"^\t\$\(BUILD\)/(.*)", recipe, re.M))


def script(page):
    """A page's shell commands. Of make's targets only the example is kept, and a job runs as a plain command."""
    text = "".join(blocks(page, "sh"))
    text = re.sub(r"(?m)^make run\b.*\n", lambda _: example(), text)
    text = re.sub(r"(?m)^make\b.*\n", "", text)
    return re.sub(r"jobscripts/long.sh( --\S+)+", "build/r2ch", text)


def run(commands, **options):
    """Runs them in the present folder, as if it were the checkout."""
    os.symlink(BUILD, "build")
    os.symlink(ROOT / "runs", "runs")
    return execute(["sh", "-ec", commands], **options)
