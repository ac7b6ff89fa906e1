"""Python's results equal the command's."""

import copy
import inspect
import multiprocessing
import pickle
import re
from pathlib import Path

import pandas
import pytest
import qrq
from qrq.results import Record

pytestmark = pytest.mark.filterwarnings("ignore::qrq.Caveat")

CALLS = {
    "example": lambda: qrq.examples(),
    "solve link.toml --rule caps": lambda: qrq.solve("link.toml", rule="caps"),
    "solve toy-realistic.toml --loss": lambda: qrq.solve("toy-realistic.toml", loss=True),
    "solve service-levels.toml --rule reservation": lambda: qrq.solve("service-levels.toml", rule="reservation"),
    "solve call-centre.toml --simplify 0.001": lambda: qrq.solve("call-centre.toml", simplify=0.001),
    "evaluate call-centre.toml --set model.servers=13 --quantiles 0.5,0.99": lambda: qrq.evaluate(
        "call-centre.toml", set={"model.servers": 13}, quantiles=[0.5, 0.99]
    ),
    "evaluate web-service.toml": lambda: qrq.evaluate("web-service.toml"),
    "check toy-corner.toml": lambda: qrq.check("toy-corner.toml"),
    "simulate shifts.toml --steps 1e4 --seed 3": lambda: qrq.simulate("shifts.toml", steps=1e4, seed=3, threads=1),
    "size service-levels.toml --for model.servers --control --shrinkage 0.3": lambda: qrq.size(
        "service-levels.toml", "model.servers", control=True, shrinkage=0.3
    ),
    "learn toy-realistic.toml --agent sage-static --steps 2e3 --runs 2 --batch-length 50": lambda: qrq.learn(
        "toy-realistic.toml", agent="sage-static", steps=2e3, runs=2, batch_length=50
    ),
    "sweep link.toml --vary model.max_total=3:5:1": lambda: qrq.sweep("link.toml", {"model.max_total": range(3, 6)}),
    "inspect log.csv": lambda: qrq.inspect("log.csv"),
    "fit log.csv --rewards call-centre.toml": lambda: qrq.fit("log.csv", rewards="call-centre.toml"),
    "calibrate log.csv --out model.toml": lambda: qrq.calibrate("log.csv", out="model.toml"),
    "replay log.csv --rewards call-centre.toml --add-servers 1": lambda: qrq.replay(
        "log.csv", rewards="call-centre.toml", add_servers=1
    ),
    "replay log.csv --rewards call-centre.toml --rule reservation": lambda: qrq.replay(
        "log.csv", rewards="call-centre.toml", rule="reservation"
    ),
}


def assert_typed(value, keys):
    """Each key of the JSON is a declared attribute, with the same value."""
    if isinstance(value, Record):
        for key in keys.keys() - {"format", "warnings", "notes"}:
            assert_typed(getattr(value, key + "_" * (key in ("class", "for"))), keys[key])
    elif isinstance(value, qrq.Policy):
        assert value.to_dict() == keys
    elif isinstance(value, list | tuple):
        assert len(value) == len(keys)
        for entry, expected in zip(value, keys):
            assert_typed(entry, expected)
    else:
        assert value == keys


@pytest.mark.parametrize("line", CALLS)
def test_a_function_gives_what_its_command_does(line, command, centre):
    qrq.simulate(centre, steps=5_000, runs=2, log="log.csv")
    result = CALLS[line]()
    assert result.to_dict() == command.json(line)
    assert_typed(result, result.to_dict())
    # Only the lines that name an option are worded differently.
    printed, shown = command.text(line).splitlines(), str(result).splitlines()
    assert len(printed) == len(shown)
    assert all(ours == theirs or re.search("--[a-z]|`qrq ", theirs) for ours, theirs in zip(shown, printed))
    assert not re.search("--[a-z]", str(result))
    assert len(result.to_frame()) > 0
    assert result._repr_html_().startswith("<div")
    for twin in (copy.deepcopy(result), pickle.loads(pickle.dumps(result))):
        assert (str(twin), twin.to_dict(), twin.warnings) == (str(result), result.to_dict(), result.warnings)
        assert twin.to_frame().equals(result.to_frame())
        assert_typed(twin, result.to_dict())


def test_results_come_back_from_other_processes():
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        (theirs,) = pool.map(qrq.solve, ["call-centre.toml"])
    ours = qrq.solve("call-centre.toml", report="ours.html")
    theirs.save_report("theirs.html")
    assert (theirs.gain, theirs.policy.rules) == (ours.gain, ours.policy.rules)
    assert Path("theirs.html").read_bytes() == Path("ours.html").read_bytes()


def test_each_flag_is_a_keyword(command):
    renamed = {"for": "for_"}
    for name in set(qrq.__all__) & set(re.findall(r"^  ([a-z]+) ", command.text("--help"), re.MULTILINE)):
        function = getattr(qrq, name)
        keywords = set(inspect.signature(function).parameters)
        keywords |= set(qrq._history.Reading.__annotations__) if "reading" in keywords else set()
        keywords |= set(qrq.learn("toy-corner.toml", steps=10, runs=1).settings) if "settings" in keywords else set()
        flags = re.findall(r"^ +(?:-\w, )?--([a-z-]+)", command.text(f"{name} --help"), re.MULTILINE)
        wanted = {renamed.get(flag, flag.replace("-", "_")) for flag in flags} - {"json", "help", "verbose", "threads"}
        assert wanted <= keywords, name
        assert function.__doc__


def test_files_are_those_of_the_command(command, centre):
    qrq.solve("call-centre.toml", out="a.toml", out_optimal="b.toml", report="a.html")
    command.text("solve call-centre.toml --out c.toml --out-optimal d.toml --report c.html")
    for ours, theirs in [("a.toml", "c.toml"), ("b.toml", "d.toml"), ("a.html", "c.html")]:
        assert Path(ours).read_bytes() == Path(theirs).read_bytes()
    assert qrq.export("toy-corner.toml", out="toy.mps").text == command.text("export toy-corner.toml --format mps")
    assert qrq.Policy.load("b.toml").admission_probability([8, 6], "support") == 0


def test_shards_merge():
    vary = {"model.max_total": "3:6:1"}
    parts = [qrq.sweep("link.toml", vary, work_dir="work", shard=(index, 2)) for index in (1, 2)]
    assert [point["model.max_total"] for point in parts[1].points] == [4, 6]
    assert qrq.merge("work").to_dict() == qrq.sweep("link.toml", vary).to_dict()


def test_scenarios_come_from_files_text_and_dictionaries(centre):
    keys = {"model": {"kind": "processor-sharing"}, "class": [{"name": "a", "arrival_rate": 0.5, "service_rate": 1.0}]}
    queue = qrq.Scenario.from_dict(keys)
    assert qrq.evaluate(queue).classes[0].mean_number == pytest.approx(1)
    assert qrq.evaluate(qrq.Scenario.from_toml(queue.text)).to_dict() == qrq.evaluate(keys).to_dict()
    larger = pickle.loads(pickle.dumps(qrq.Scenario.load("call-centre.toml").set({"model.servers": 20})))
    assert qrq.evaluate(larger).gain > qrq.evaluate(centre).gain


def test_a_frame_reads_as_its_file_does(centre):
    qrq.simulate(centre, steps=5_000, runs=2, log="log.csv")
    frame = pandas.read_csv("log.csv", float_precision="round_trip")
    assert qrq.fit(frame, rewards=centre).to_dict() == qrq.fit("log.csv", rewards=centre).to_dict()


def test_a_frame_may_have_dates_durations_and_an_index():
    came = pandas.to_datetime(["2024-03-31 00:50", "2024-03-31 01:10", "2024-04-01 09:00"], utc=True)
    frame = pandas.DataFrame(
        {"stay": pandas.to_timedelta([1200, 90000.5, None], unit="s"), "status": [200, 499, None]},
        index=came.tz_convert("Europe/Berlin").rename("arrival"),
    )
    seen = qrq.inspect(frame, duration_column="stay", outcome_column="status", completed="2xx", abandoned=499)
    assert (seen.completed, seen.abandoned, seen.present) == (1, 1, 1)
    assert seen.mean_sojourn == pytest.approx(45600.25)


@pytest.mark.parametrize("backend", ["numpy_nullable", "pyarrow"])
def test_a_frame_may_have_any_backend_and_repeat_its_index(backend):
    columns = {"arrival": [0.5, 1.5, 2.0], "exit": [1.0, 3.0, None], "outcome": [200.0, 200.0, None], "load": [0.1] * 3}
    frame = pandas.DataFrame(columns).convert_dtypes(dtype_backend=backend, convert_integer=False)
    for form in (
        frame,
        frame.set_index("arrival", drop=False),
        frame.set_index("arrival").set_index("load", drop=False, append=True),
    ):
        seen = qrq.inspect(form, completed=200)
        assert (seen.completed, seen.present, seen.mean_sojourn) == (2, 1, 1)


def test_a_frame_may_have_times_that_run_past_midnight():
    times = {
        "arrival": pandas.to_timedelta(["23:50:00", "100:00:00"]),
        "exit": pandas.to_timedelta(["24:10:00", "100:20:00"]),
    }
    assert qrq.inspect(pandas.DataFrame(times)).mean_sojourn == 1200
    assert qrq.inspect(pandas.DataFrame(times).assign(date="2024-03-04")).last_arrival == "2024-03-08T04:00:00"


def test_a_log_may_be_several_files_that_its_rewards_describe():
    Path("a.log").write_text("5 /cart/1 ann took 2\nstarted\n")
    Path("b.log").write_text("9 /items/2 0 took 4\n")
    rewards = {
        "log": {"pattern": r"^(?<exit>\d+) (?<path>\S+) (?<client>\w+) took (?<duration>\d+)"},
        "class": [{"name": "buy", "paths": ["/cart"]}, {"name": "look", "paths": ["/"]}],
    }
    seen = qrq.inspect(["b.log", Path("a.log")], rewards, unknown_client=0)
    assert [(one.name, one.mean_sojourn) for one in seen.classes] == [("buy", 2), ("look", 4)]
    assert seen.skipped_by_reason[0].first_file == "a.log"
    assert_typed(seen, seen.to_dict())
    trace = qrq.inspect(
        pandas.DataFrame({"arrival": [0, 1], "n": [10, 30]}), work_column="n", work_time="20ms", time_unit="s"
    )
    assert trace.mean_work == pytest.approx(0.4)


def test_a_forecast_may_be_a_frame():
    calls = {"name": "calls", "arrival_rate": 1, "target_wait": 1 / 3, "min_service_level": 0.8}
    keys = {"model": {"kind": "multi-server", "servers": 1, "mean_service": 3}, "class": [calls]}
    forecast = pandas.DataFrame({"calls": [0, 105, 360]}, index=["08:00", "08:30", "09:00"])
    periods = qrq.size(keys, forecast=forecast, per=30).to_frame()
    assert periods[["period", "value"]].values.tolist() == [["08:00", 0], ["08:30", 14], ["09:00", 41]]
