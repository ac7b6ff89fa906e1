"""The gate and its middleware, with no server."""

import asyncio
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
import qrq
from fastapi.responses import JSONResponse

RULE = """
kind = "reservation"
classes = ["checkout", "browse"]
below = { checkout = 2, browse = 1 }
paths = { checkout = ["/checkout"], browse = ["/"] }
"""


@pytest.fixture
def gate():
    Path("rule.toml").write_text(RULE)
    return qrq.Gate("rule.toml")


def pages(gate):
    browse = gate.counters()["classes"]["browse"]
    return browse["in_flight"], browse["completed"], browse["abandoned"]


def test_a_permit_ends_once(gate):
    permit = gate.admit("browse")
    assert gate.admit("browse") is None and gate.admit_path("/healthz") is not None
    permit.release()
    permit.release()
    permit.abandon()
    with gate.admit("browse") as permit:
        assert isinstance(permit, qrq.Permit) and pages(gate) == (1, 1, 0)
    with pytest.raises(KeyError), gate.admit("browse"):
        raise KeyError
    gate.admit("browse")
    assert pages(gate) == (0, 3, 1)


def test_threads_share_a_gate(gate):
    with ThreadPoolExecutor(8) as pool:
        permits = list(pool.map(gate.admit, ["checkout"] * 1000))
    assert sum(permit is not None for permit in permits) == 2


def test_a_rule_is_swapped_unless_the_new_one_is_bad(gate):
    held = gate.admit("browse")
    Path("rule.toml").write_text(RULE.replace("browse = 1", "browse = -1"))
    with pytest.raises(qrq.InputError, match=r"rule\.toml, line 4"):
        gate.reload()
    assert gate.admit("browse") is None
    Path("rule.toml").write_text(RULE.replace("browse = 1", "browse = 2"))
    gate.reload()
    assert gate.admit("browse") is not None
    gate.reload(qrq.Policy.from_toml(RULE))
    assert gate.admit("browse") is None
    held.release()
    assert "qrq_gate_reloads_total 2\n" in gate.to_prometheus() and gate.counters()["failed_reloads"] == 1


def test_a_dry_run_only_counts(gate):
    gate = qrq.Gate("rule.toml", dry_run=True)
    held = [gate.admit("browse") for _ in range(3)]
    assert None not in held and gate.dry_run and gate.counters()["classes"]["browse"]["would_refuse"] == 2
    gate.dry_run = False
    assert gate.admit("checkout") is None


def test_a_name_with_a_line_break_stays_a_name():
    policy = qrq.Policy.from_toml('kind = "reservation"\nclasses = ["a\\nb"]\nbelow = { "a\\nb" = 0 }')
    assert qrq.Gate(policy).admit("a\nb") is None


def test_a_seed_repeats_the_coin():
    policy = qrq.Policy.from_toml(RULE.replace("browse = 1", "browse = 0.5"))
    runs = [[gate.admit("browse") is None for _ in range(99)] for gate in (qrq.Gate(policy, seed=k) for k in (1, 1, 2))]
    assert runs[0] == runs[1] != runs[2]


@pytest.mark.parametrize(
    "make, said",
    [
        (lambda: qrq.Gate("missing.toml"), "cannot read"),
        (lambda: qrq.Gate("call-centre.toml"), "not a scenario"),
        (lambda: qrq.Gate(3), "`rule` cannot be 3"),
        (lambda: qrq.Gate("rule.toml", seed=-1), "`seed` cannot be -1"),
        (lambda: qrq.Gate("rule.toml", log="no/such/gate.log"), "cannot write"),
        (lambda: qrq.asgi.Admission(None, "rule.toml"), "give a gate"),
        (lambda: qrq.export(qrq.Policy.load("rule.toml")), 'give format="haproxy"'),
        (lambda: qrq.export("rule.toml", format="nginx", set={"a": 1}), "drop `policy` and `set`"),
        (lambda: qrq.export(qrq.Scenario.example("call-centre"), format="nginx"), "a proxy needs a rule"),
    ],
)
def test_bad_input_is_named(gate, make, said):
    with pytest.raises(qrq.InputError, match=said):
        make()


def test_a_rule_is_exported_as_the_command_does(gate, command):
    expected = command.text("export rule.toml --format nginx")
    assert qrq.export("rule.toml", format="nginx").text == expected
    assert qrq.export(qrq.Policy.load("rule.toml"), format="nginx").text == expected


def serve_and_exit(prelude):
    """Serves 1,000 requests in a process of its own, and returns what that printed."""
    lines = [prelude, "import qrq", "gate = qrq.Gate('rule.toml', log='gate.log')"]
    lines += ["for _ in range(1000): gate.admit('browse').release()"]
    lines += ["print(gate.flush_log(60) and gate.counters()['dropped_log_lines'])"] if prelude else []
    return subprocess.run([sys.executable, "-B", "-c", "\n".join(lines)], capture_output=True, check=True).stdout


def test_the_log_is_whole_when_the_process_ends(gate):
    serve_and_exit("")
    assert qrq.inspect("gate.log").completed == 1000


@pytest.mark.skipif(sys.platform != "linux", reason="it limits the size of a file")
def test_a_log_that_ran_out_of_room_can_still_be_read(gate):
    dropped = int(serve_and_exit("import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (5000, 5000))"))
    assert 900 < dropped == 1000 - qrq.inspect("gate.log").completed


START = {"type": "http.response.start", "status": 200, "headers": []}
PART = {"type": "http.response.body", "body": b"a", "more_body": True}
END = {"type": "http.response.body"}


async def ask(app, path="/shoes", kind="http"):
    """The messages that the application sends to a client that has left."""
    sent = []

    async def receive():
        return {"type": "http.disconnect"}

    async def send(message):
        sent.append(message)

    await app({"type": kind, "path": path}, receive, send)
    return sent


async def answer(scope, receive, send):
    await send(START)
    await send(END)


def test_a_permit_lasts_until_the_body_ends(gate):
    seen = []

    async def stream(scope, receive, send):
        for message in (START, PART, END):
            await send(message)
            seen.append(pages(gate))

    assert asyncio.run(ask(qrq.asgi.Admission(stream, gate))) == [START, PART, END]
    assert seen == [(1, 0, 0), (1, 0, 0), (0, 1, 0)] and pages(gate) == (0, 1, 0)


def test_work_for_a_client_that_has_left_keeps_its_permit(gate):
    async def work_on(scope, receive, send):
        await receive()
        assert pages(gate) == (1, 0, 0)
        await answer(scope, receive, send)

    asyncio.run(ask(qrq.asgi.Admission(work_on, gate)))
    assert pages(gate) == (0, 0, 1)


@pytest.mark.parametrize("fault", [RuntimeError, asyncio.CancelledError])
def test_a_permit_ends_with_an_exception(gate, fault):
    async def fail(scope, receive, send):
        await send(START)
        raise fault

    with pytest.raises(fault):
        asyncio.run(ask(qrq.asgi.Admission(fail, gate)))
    assert pages(gate) == (0, 0, 1)


def test_the_class_and_the_refusal_can_be_the_users(gate):
    def status(app, *request):
        return asyncio.run(ask(app, *request))[0]["status"]

    plain = qrq.asgi.Admission(answer, gate)
    own = qrq.asgi.Admission(
        answer, gate, classify=lambda scope: scope["path"][1:] or None, refusal=JSONResponse({}, 429)
    )
    with gate.admit("browse"):
        assert [status(plain, path) for path in ("/shoes", "/checkout", "/%63heckout")] == [503, 200, 503]
        assert [status(own, path) for path in ("/browse", "/shoes", "/")] == [429, 200, 200]
        assert status(plain, "/shoes", "websocket") == 200
