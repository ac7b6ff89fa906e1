"""Bad input, no answer, and Ctrl-C."""

import _thread
import signal
import threading
import time

import pytest
import qrq


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda centre: qrq.Scenario.example("call-center"), "did you mean `call-centre`"),
        (lambda centre: qrq.Scenario.from_toml("[model]\nkind = 'lost'"), "line 2"),
        (lambda centre: qrq.Scenario.from_dict({"model": object()}), "`model`"),
        (lambda centre: qrq.solve(3), "`scenario` cannot be 3"),
        (lambda centre: qrq.solve(centre, rule="cap"), "`rule` cannot be"),
        (lambda centre: qrq.solve(centre, simplify=float("nan")), "`simplify`"),
        (lambda centre: qrq.solve(centre, out="no/such/folder.toml"), "cannot write"),
        (lambda centre: qrq.solve("call-centre.toml", out="call-centre.toml"), "named twice"),
        (lambda centre: qrq.solve("adversarial.toml", optimal=True), 'set={"model.max_total": 10}'),
        (lambda centre: qrq.simulate(centre, steps=-1), "`steps` cannot be -1"),
        (lambda centre: qrq.simulate(centre, threads=0), "`threads`"),
        (lambda centre: qrq.simulate(centre, policy=lambda counts, arriving: 1.0), "only `evaluate`"),
        (lambda centre: qrq.learn(centre, batch_lenght=3), "batch_lenght"),
        (lambda centre: qrq.learn(centre, runs=0), "`runs`"),
        (lambda centre: qrq.size(centre), "`cost`"),
        (lambda centre: qrq.inspect("nowhere.csv"), "cannot read"),
        (lambda centre: qrq.inspect([1, 2]), "data frame"),
        (lambda centre: qrq.evaluate(centre, policy=lambda counts, arriving: 2.0), "from 0 to 1"),
        (lambda centre: qrq.evaluate(centre).policy.admission_probability([1], "sales"), "2 classes"),
        (lambda centre: qrq.evaluate(centre).policy.admission_probability([1, -1], 0), "`counts`"),
    ],
)
def test_bad_input_is_a_value_error_in_python_words(call, words, centre):
    with pytest.raises(ValueError) as raised:
        call(centre)
    assert isinstance(raised.value, qrq.InputError)
    assert words in str(raised.value)
    assert " --" not in str(raised.value).replace("-->", "")


def test_no_answer_carries_what_was_proved(centre):
    with pytest.raises(qrq.NoAnswer, match=r"`qrq\.simulate`") as raised:
        qrq.evaluate("shifts.toml")
    assert raised.value.details is None
    with pytest.raises(qrq.NoAnswer) as raised:
        qrq.solve(
            "link.toml", set={f"class.{name}.max_blocking": 1e-9 for name in qrq.Scenario.example("link").class_names}
        )
    assert raised.value.details["conflict"]


def test_what_a_result_leaves_aside_is_a_warning():
    with pytest.warns(qrq.Caveat, match="limits") as caught:
        qrq.export("toy-corner.toml", set={"class.a.max_blocking": 0.5})
    assert caught[0].filename == __file__


@pytest.fixture
def ctrl_c():
    """A shell's background job ignores Ctrl-C, and the long calls below would then never end."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


def test_a_long_call_lets_other_threads_run_and_stops_on_ctrl_c(centre, ctrl_c):
    # The timer can only fire if the call releases the lock, and the call would take days.
    threading.Timer(0.2, _thread.interrupt_main).start()
    with pytest.raises(KeyboardInterrupt):
        qrq.simulate(centre, steps=1e12)
    # The work itself ends too: the process soon stops using the processor.
    for _ in range(100):
        before = time.process_time()
        time.sleep(0.1)
        if time.process_time() - before < 0.005:
            break
    else:
        pytest.fail("the work goes on")
    assert qrq.evaluate(centre).gain == pytest.approx(38.18833)


def test_a_long_call_shows_progress(centre, capsys, ctrl_c):
    threading.Timer(2.5, _thread.interrupt_main).start()
    with pytest.raises(KeyboardInterrupt):
        qrq.simulate(centre, steps=1e12, threads=1)
    assert capsys.readouterr().err.strip()


def test_the_command_has_its_exit_statuses(command):
    assert [command.run(line).returncode for line in ("--help", "solve nowhere", "evaluate shifts.toml")] == [0, 2, 3]
