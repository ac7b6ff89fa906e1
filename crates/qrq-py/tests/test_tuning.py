"""The gate that tunes itself."""

import asyncio
import heapq
import random
import time
from pathlib import Path

import pytest
import qrq

REWARDS = """
class = [
    { name = "checkout", completion_reward = 10, deadline = 0.2 },
    { name = "browse", completion_reward = 1, deadline = 0.2 },
]
"""


@pytest.fixture(autouse=True)
def rewards():
    Path("shop.toml").write_text(REWARDS)


def overload(**options):
    """Four servers under twice their load for a minute: the gate, and the part of each class on time."""
    now, dice = 0.0, random.Random(1)
    gate = qrq.Gate.tuning("shop.toml", clock=lambda: now, **options)
    free, leaving, on_time = [0.0] * 4, [], {"checkout": [], "browse": []}
    arrival = 0.0
    while (arrival := arrival + dice.expovariate(400)) < 60:
        while leaving and leaving[0][0] < arrival:
            now, permit = heapq.heappop(leaving)
            permit.release()
        now, name, end = arrival, "checkout" if dice.random() < 0.25 else "browse", float("inf")
        if permit := gate.admit(name):
            end = max(now, heapq.heappop(free)) + dice.expovariate(50)
            heapq.heappush(free, end)
            heapq.heappush(leaving, (end, permit))
        on_time[name].append(end - now <= 0.2)
    return gate, {name: sum(marks) / len(marks) for name, marks in on_time.items()}


def test_it_learns_under_a_clock_of_the_callers_and_repeats():
    (gate, on_time), (again, same) = overload(), overload()
    assert on_time["checkout"] > 0.97 and on_time["browse"] > 0.2
    explanation = gate.explain()
    assert (explanation, on_time) == (again.explain(), same)
    assert explanation["estimates"]["classes"]["browse"]["arrival_rate"] == pytest.approx(300, rel=0.15)
    Path("rule.toml").write_text(explanation["rule"])
    assert qrq.Gate("rule.toml").explain() is None
    with pytest.raises(qrq.InputError, match="no file"):
        gate.reload()
    gate.reload("rule.toml")
    assert gate.explain() is None


def test_it_takes_bounds_and_a_first_rule():
    assert overload(floor=6, ceiling=6)[0].explain()["rule"].count("= 6\n") == 2
    Path("start.toml").write_text('kind = "reservation"\nbelow = { browse = 0 }')
    gate = qrq.Gate.tuning("shop.toml", start="start.toml", clock=time.monotonic)
    assert gate.admit("browse") is None and gate.admit("checkout") is not None
    for options in [{"floor": 0}, {"floor": -1}, {"ceiling": 2.5}, {"clock": 3}, {"start": "shop.toml"}]:
        with pytest.raises(qrq.InputError):
            qrq.Gate.tuning("shop.toml", **options)


@pytest.mark.filterwarnings("ignore::pytest.PytestUnraisableExceptionWarning")
def test_a_broken_clock_fails_no_request():
    readings = iter([0.0, 1.0, float("nan"), -5.0, "noon"])
    gate = qrq.Gate.tuning("shop.toml", clock=lambda: next(readings))
    for _ in range(5):
        with pytest.raises(KeyError), gate.admit("browse"):
            raise KeyError
    assert gate.counters()["classes"]["browse"]["abandoned"] == 5


def test_its_thread_plans_behind_the_middleware():
    async def app(scope, receive, send):
        await asyncio.sleep(0.001)
        await send({"type": "http.response.body"})

    async def discard(message):
        pass

    async def serve():
        while gate.explain()["plans"] == 0:
            await qrq.asgi.Admission(app, gate)({"type": "http", "path": "/browse/1"}, None, discard)

    gate = qrq.Gate.tuning("shop.toml")
    asyncio.run(asyncio.wait_for(serve(), 60))
    assert gate.explain()["estimates"]["classes"]["browse"]["mean_work"] > 0


def test_simulate_runs_it():
    centre = qrq.Scenario.example("call-centre")
    tuned = qrq.simulate(centre, tuning=True, steps=20_000, runs=2)
    assert tuned.last_rule.startswith('kind = "reservation"')
    assert tuned.gain > qrq.evaluate(centre).gain
