"""Tells Gymnasium of the environment."""

import sys
from importlib.util import find_spec
from pathlib import Path


def register() -> None:
    """Registers `qrq/Admission-v0`, if Gymnasium is installed."""
    # Importing Gymnasium takes longer than most commands do, so the command goes without.
    is_command = bool(sys.argv) and Path(sys.argv[0]).name in ("qrq", "qrq.exe")
    if is_command or find_spec("gymnasium") is None:
        return
    import gymnasium

    if "qrq/Admission-v0" not in gymnasium.registry:
        gymnasium.register(
            "qrq/Admission-v0",
            entry_point="qrq.environment:AdmissionEnv",
            vector_entry_point="qrq.environment:AdmissionVectorEnv",
        )
