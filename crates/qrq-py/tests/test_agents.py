"""The environment, and functions as policies."""

import copy
import pickle
import runpy
from pathlib import Path

import gymnasium
import numpy as np
import pytest
import qrq
from gymnasium.utils.env_checker import check_env, data_equivalence

NAMES = [example.name for example in qrq.examples().examples]


def make_vector(copies, **keywords):
    return gymnasium.make_vec("qrq/Admission-v0", copies, vectorization_mode="vector_entry_point", **keywords)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("microstate", [False, True])
@pytest.mark.parametrize("name", NAMES)
def test_every_scenario_passes_the_checker(name, microstate):
    env = gymnasium.make("qrq/Admission-v0", scenario=qrq.Scenario.example(name), microstate=microstate)
    check_env(env.unwrapped)
    env.reset(seed=1)
    assert all(env.step(1)[0] in env.observation_space for _ in range(200))


@pytest.mark.parametrize("name", ["call-centre", "web-service", "shifts"])
def test_the_vector_form_runs_as_single_ones_do(name):
    keywords = {"scenario": qrq.Scenario.example(name), "microstate": True}
    vector, singles = make_vector(3, **keywords), [gymnasium.make("qrq/Admission-v0", **keywords) for _ in range(3)]
    vector.reset(seed=5)
    for k, env in enumerate(singles):
        env.reset(seed=5 + k)
    for actions in np.random.default_rng(0).integers(2, size=(300, 3)):
        observations, rewards, *_ = vector.step(actions)
        assert observations in vector.observation_space
        for k, env in enumerate(singles):
            observation, reward, *_ = env.step(actions[k])
            assert reward == rewards[k]
            assert all(np.array_equal(observation[key], observations[key][k]) for key in observation)


@pytest.mark.parametrize("name", ["call-centre", "shifts"])
def test_the_vector_form_resets_as_gymnasiums_own_does(name):
    keywords = {"scenario": qrq.Scenario.example(name), "max_episode_steps": 7}
    ours = make_vector(3, **keywords)
    theirs = gymnasium.make_vec("qrq/Admission-v0", 3, vectorization_mode="sync", **keywords)
    dice = np.random.default_rng(0)
    resets = [(5, None), (None, [True, False, False]), ([1, None, 2], None), (9, [False, True, True]), (None, None)]
    for seed, mask in resets:
        options = {} if mask is None else {"reset_mask": np.array(mask)}
        assert data_equivalence(*(env.reset(seed=seed, options=dict(options)) for env in (ours, theirs)), exact=True)
        for actions in dice.integers(2, size=(23, 3)):
            assert data_equivalence(ours.step(actions), theirs.step(actions), exact=True)


@pytest.mark.parametrize("duplicate", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
@pytest.mark.parametrize("name", ["call-centre", "shifts"])
def test_a_copy_of_an_environment_goes_on_as_it_does(name, duplicate):
    keywords = {"scenario": qrq.Scenario.example(name), "max_episode_steps": 40}
    dice = np.random.default_rng(0)
    for env, shape in [(gymnasium.make("qrq/Admission-v0", **keywords), 90), (make_vector(2, **keywords), (90, 2))]:
        actions = dice.integers(2, size=shape)
        env.reset(seed=3)
        for action in actions[:21]:
            env.step(action)
        twin = duplicate(env)
        expected = [env.step(action) for action in actions[21:]]
        assert all(
            data_equivalence(twin.step(action), step, exact=True) for action, step in zip(actions[21:], expected)
        )


def test_the_vector_form_truncates_and_resets(centre):
    vector = make_vector(2, scenario=centre, max_episode_steps=3)
    vector.reset(seed=0)
    steps = [vector.step([1, 1]) for _ in range(4)]
    assert [step[3].all() for step in steps] == [False, False, True, False]
    assert not steps[3][0]["counts"].any()
    with pytest.raises(qrq.InputError):
        vector.step([1, 2])


def test_the_mean_reward_is_the_exact_gain_per_arrival(centre):
    vector = make_vector(200, scenario=centre)
    observations, _ = vector.reset(seed=0)
    sums = np.zeros(200)
    for step in range(2_200):
        observations, rewards, *_ = vector.step((observations["arriving"] == 0) | (observations["counts"][:, 1] < 6))
        sums += rewards * (step >= 200)
    exact = qrq.evaluate(centre, policy=lambda counts, arriving: arriving == 0 or counts[1] < 6)
    assert abs(sums.mean() / 2_000 - exact.gain_per_arrival) < 4 * sums.std() / 2_000 / 200**0.5


@pytest.mark.parametrize(
    ("name", "agent", "file"),
    [
        ("call-centre", lambda counts, arriving: 1.0, "kind = 'static'\nadmit = {}"),
        ("call-centre", lambda counts, arriving: (1, 0.4)[arriving], "kind = 'static'\nadmit = { support = 0.4 }"),
        ("call-centre", lambda x, arriving: arriving == 0 or x[1] < 6, "kind = 'mask'\nmaximal = [[inf, 6]]"),
        (
            "call-centre",
            lambda x, arriving: sum(x) < (23, 11)[arriving],
            "kind = 'reservation'\nbelow = { sales = 23, support = 11 }",
        ),
        ("adversarial", lambda counts, arriving: 1.0, "kind = 'static'\nadmit = {}"),
        (
            "adversarial",
            lambda x, arriving: sum(x) < (2, 4, 6)[arriving],
            "kind = 'reservation'\nbelow = { a = 2, b = 4, c = 6 }",
        ),
    ],
)
def test_a_function_has_the_gain_of_its_file(name, agent, file):
    scenario = qrq.Scenario.example(name)
    expected = qrq.evaluate(scenario, policy=qrq.Policy.from_toml(file, scenario)).gain
    assert qrq.evaluate(scenario, policy=agent).gain == pytest.approx(expected, rel=1e-11)


def test_a_function_of_the_microstate_can_be_the_optimum():
    scenario = qrq.Scenario.example("adversarial").set({"model.max_total": 4})
    best = qrq.solve(scenario, optimal=True).optimal
    table = best.policy.to_dict()
    rows = {tuple(map(int, state.split())): row for state, row in zip(table["states"], table["admit"])}

    def agent(word, arriving):
        return rows[word][arriving] if word in rows else table.get("otherwise", 1)

    assert qrq.evaluate(scenario, policy=agent, microstate=True).gain == pytest.approx(best.gain, rel=1e-10)


def test_an_exception_of_the_function_reaches_the_caller(centre):
    with pytest.raises(ZeroDivisionError):
        qrq.evaluate(centre, policy=lambda counts, arriving: 1 / (3 - sum(counts)))


@pytest.mark.parametrize("folder", ["examples", "tests/released"])
def test_the_example_learns_to_beat_admitting_everyone(capsys, folder):
    found = runpy.run_path(str(Path(__file__).parents[1] / folder / "q_learning.py"))
    assert found["everyone"] < found["gain"] <= found["best"]
    assert "exact gap" in capsys.readouterr().out
