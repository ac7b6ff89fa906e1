import json
import subprocess
import sys
from pathlib import Path

import pytest
import qrq


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    """Each test runs in a folder that holds the bundled scenarios."""
    monkeypatch.chdir(tmp_path)
    for example in qrq.examples().examples:
        Path(f"{example.name}.toml").write_text(qrq.Scenario.example(example.name).text, encoding="utf-8")


class Command:
    """The `qrq` that the package holds."""

    def run(self, line):
        return subprocess.run([sys.executable, "-m", "qrq", *line.split()], capture_output=True, encoding="utf-8")

    def text(self, line):
        ran = self.run(line)
        assert ran.returncode == 0, ran.stderr
        return ran.stdout

    def json(self, line):
        return json.loads(self.text(f"{line} --json"))


@pytest.fixture
def command():
    return Command()


@pytest.fixture
def centre():
    return qrq.Scenario.example("call-centre")
