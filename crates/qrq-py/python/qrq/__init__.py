"""Whom should this system let in? Admission control of queueing systems.

Each command of `qrq` is a function here, and its flags are keywords:

>>> import qrq
>>> best = qrq.solve(qrq.Scenario.example("call-centre"), rule="reservation")
>>> round(best.gain, 2), best.policy.admission_probability([8, 6], "support")
(43.33, 0.0)

`Gate` and `asgi.Admission` enforce a rule in a running server.
With Gymnasium installed, importing qrq registers the environment `qrq/Admission-v0`.
"""

from . import _registration, asgi, results
from ._convert import Caveat
from ._gate import Gate
from ._history import calibrate, fit, inspect, replay
from ._inputs import Policy, Scenario
from ._jobs import check, evaluate, examples, export, learn, merge, simulate, size, solve, sweep
from ._native import VERSION, InputError, NoAnswer, Permit

__version__: str = VERSION
__all__ = [
    "Caveat",
    "Gate",
    "InputError",
    "NoAnswer",
    "Permit",
    "Policy",
    "Scenario",
    "asgi",
    "calibrate",
    "check",
    "evaluate",
    "examples",
    "export",
    "fit",
    "inspect",
    "learn",
    "merge",
    "replay",
    "results",
    "simulate",
    "size",
    "solve",
    "sweep",
]

_registration.register()
