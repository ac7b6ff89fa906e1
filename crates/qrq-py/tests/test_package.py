"""The stubs, the manual's Python, and what the package needs."""

import doctest
import re
import subprocess
import sys
from pathlib import Path

import pytest
import qrq

CRATE = Path(__file__).parents[1]
WORKSPACE = CRATE.parents[1]


def test_the_stubs_match_the_module():
    ran = subprocess.run([sys.executable, "-m", "mypy.stubtest", "qrq._native"], capture_output=True, text=True)
    assert ran.returncode == 0, ran.stdout


def test_the_docstrings_run():
    assert doctest.testmod(qrq) == (0, 3)


@pytest.mark.filterwarnings("ignore::qrq.Caveat")
@pytest.mark.parametrize(
    "page",
    [
        "README.md",
        "docs/reference/python.md",
        "docs/guides/enforcing-in-a-service.md",
        "docs/guides/a-gate-that-tunes-itself.md",
    ],
)
def test_the_manual_runs(page):
    text = (WORKSPACE / page).read_text(encoding="utf-8")
    for name, contents in re.findall(r"```toml\n# (\S+)\n(.*?)```", text, re.DOTALL):
        Path(name).write_text(contents, encoding="utf-8")
    blocks = re.findall(r"```pycon\n(.*?)```", text, re.DOTALL)
    session = doctest.DocTestParser().get_doctest("\n".join(blocks), {}, page, page, 0)
    failed, tried = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE).run(session)
    assert failed == 0 and tried > 0


@pytest.mark.filterwarnings("ignore::qrq.Caveat")
def test_the_released_manual_still_runs():
    flags = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
    failed, tried = doctest.testfile(str(CRATE / "tests/released/manual.txt"), module_relative=False, optionflags=flags)
    assert failed == 0 and tried > 0


def test_the_extras_are_optional():
    hidden = "import sys; sys.modules.update(dict.fromkeys(['gymnasium', 'pandas', 'numpy']))"
    solve = "import qrq; print(round(qrq.solve(qrq.Scenario.example('call-centre')).gain, 2))"
    ran = subprocess.run([sys.executable, "-c", f"{hidden}; {solve}"], capture_output=True, text=True)
    assert ran.stdout == "42.03\n", ran.stderr


def test_both_project_files_describe_one_package():
    def shared(folder):
        lines = (folder / "pyproject.toml").read_text().splitlines()
        return [line for line in lines if not line.startswith(("#", "manifest-path", "python-source"))]

    assert shared(CRATE) == shared(WORKSPACE)
