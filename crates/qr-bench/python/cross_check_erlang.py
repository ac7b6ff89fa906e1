"""Holds `qrq evaluate` and `qrq size` against the Erlang C of pyworkforce."""

import itertools
from pathlib import Path

from checks import Checks, answer, main
from pyworkforce.queuing import ErlangC

PERIOD = 30
# The mean service, the target wait, and the share of calls to answer within it.
PROMISES = [(3.0, 1 / 3, 0.8), (7.5, 0.25, 0.95)]
CALLS_PER_PERIOD = [2, 17, 100, 433, 2100, 5400]


def scenario(folder: Path, calls: int, servers: int, promise: tuple[float, float, float]) -> Path:
    service, wait, share = promise
    path = folder / "centre.toml"
    path.write_text(
        f'model = {{ kind = "multi-server", servers = {servers}, mean_service = {service} }}\n[[class]]\n'
        f'name = "calls"\narrival_rate = {calls / PERIOD}\ntarget_wait = {wait}\nmin_service_level = {share}\n'
    )
    return path


def peer(calls: int, promise: tuple[float, float, float]) -> ErlangC:
    return ErlangC(transactions=calls, aht=promise[0], asa=promise[1], interval=PERIOD)


def waits(folder: Path) -> Checks:
    for calls, promise in itertools.product(CALLS_PER_PERIOD, PROMISES):
        theirs = peer(calls, promise).required_positions(promise[2])
        ours = answer("evaluate", scenario(folder, calls, theirs["positions"], promise))["classes"][0]
        error = max(
            abs(ours["service_level"] / theirs["service_level"] - 1),
            abs(ours["wait_probability"] / theirs["waiting_probability"] - 1),
        )
        yield f"Erlang C on {theirs['positions']} agents: {error:.0e} apart", error < 1e-9


def staffing(folder: Path) -> Checks:
    forecast = folder / "forecast.csv"
    forecast.write_text("period,calls\n" + "".join(f"p{calls},{calls / PERIOD}\n" for calls in CALLS_PER_PERIOD))
    for promise in PROMISES:
        sized = answer("size", scenario(folder, 1, 1, promise), "--for", "model.servers", "--forecast", forecast)
        ours = [period["value"] for period in sized["periods"]]
        theirs = [peer(calls, promise).required_positions(promise[2])["positions"] for calls in CALLS_PER_PERIOD]
        yield f"agents by period: ours {ours}, pyworkforce {theirs}", ours == theirs


if __name__ == "__main__":
    main(waits, staffing)
