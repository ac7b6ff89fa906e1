"""What the cross-checks share. Each takes the path of `qrq`, and exits with 1 if a check fails."""

import json
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

CASES = Path(__file__).parent.parent / "cases"

# What was checked, and whether it held.
Checks = Iterator[tuple[str, bool]]


def qrq(*arguments: str | Path) -> str:
    run = subprocess.run([sys.argv[1], *arguments], capture_output=True, text=True)
    if run.returncode:
        sys.exit(f"qrq {' '.join(map(str, arguments))} failed:\n{run.stderr}")
    return run.stdout


def answer(*arguments: str | Path) -> Any:
    return json.loads(qrq(*arguments, "--json"))


def main(*groups: Callable[[Path], Checks]) -> None:
    """Runs each group of checks with a temporary folder."""
    if len(sys.argv) != 2:
        sys.exit(f"usage: {Path(sys.argv[0]).name} PATH_TO_QRQ")
    verdicts = []
    with tempfile.TemporaryDirectory() as folder:
        for group in groups:
            for text, held in group(Path(folder)):
                print("ok    " if held else "FAILED", text)
                verdicts.append(held)
    print(f"{sum(verdicts)} passed, {verdicts.count(False)} failed")
    sys.exit(not (verdicts and all(verdicts)))
