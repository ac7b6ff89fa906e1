"""HAProxy, nginx, axum and uvicorn each admit just what `Policy` does."""

import json
import math
import random
import select
from urllib.parse import quote

import pytest
import qrq
from servers import PATIENCE, serving

KINDS = ["haproxy", "nginx", "axum", "uvicorn"]
PLAIN_NAMES = ["checkout", "browse", "default", "a-b"]
ODD_NAMES = ['a "b" #c', "x\n  http-request deny\n}", "$host ${HOME} %[src]", "é; return 500; '\\"]
PREFIXES = ["/", "/api", "/api/cart", "/a.b", "/é", '/q"{$x};', "/it's\\(1)+", "/two words", "/100%", "/ping"]
OTHER_PATHS = ["/zzz", "/apis", "/axb", "/API", "/healthz", "/api/health", "/ping", "/checkout"]
# Those of the pages above that monitors ask for.
MONITORED = ["/healthz", "/api/health", "/ping"]


def table(values):
    return "{ " + ", ".join(f"{json.dumps(key)} = {json.dumps(value)}" for key, value in values.items()) + " }"


def random_keys(dice, names, kind):
    """The keys of a rule that a server of this kind can enforce."""
    is_rich = kind != "nginx"
    width = dice.choice([1, 1, 3])
    widths = {name: dice.randint(0, 3) if is_rich else width for name in names}
    caps = [dice.choice([math.inf, *range(6)]) for _ in names]
    forms = ["caps", "reservation", "reservation"] + ["mixture"] * is_rich + ["mask"] * (kind in ("axum", "uvicorn"))
    match dice.choice(forms):
        case "caps":
            level = dice.choice(["", f"max_level = {dice.randint(2, 14)}\nwidths = {table(widths)}"])
            return f"kind = 'mask'\nmaximal = [{caps}]\nmax_total = {dice.randint(2, 9)}\n{level}"
        case "mask":
            return f"kind = 'mask'\nmaximal = {[[dice.randint(0, 5) for _ in names] for _ in range(3)]}"
        case "mixture":
            parts = [[dice.randint(0, 3), *caps[1:]]]
            parts.insert(dice.randint(0, 1), [parts[0][0] + 1, *caps[1:]])
            masks = ", ".join(f"{{ weight = {dice.randint(1, 3)}, maximal = [{part}] }}" for part in parts)
            return f"kind = 'mixture'\nmask = [{masks}]"
    below = {name: dice.randint(0, 8) + dice.choice([0, 0.5 * is_rich]) for name in names[: dice.randint(1, 4)]}
    listed = {}
    if is_rich and dice.random() < 0.4:
        listed[below.popitem()[0]] = [dice.choice([0, 0.5, 1, 1]) for _ in range(7)]
    units = dice.choice(["", f"widths = {table(widths)}"])
    return f"kind = 'reservation'\nbelow = {table(below)}\nadmit = {table(listed)}\n{units}"


def class_of(path, prefixes, names):
    """The manual's account of the class of a path, written a second time."""
    segments = path.split("/")[1:]
    for length in range(len(segments), -1, -1):
        prefix = "/" + "/".join(segments[:length])
        if prefix in prefixes:
            return None if path in MONITORED and prefix != path else prefixes[prefix]
    return segments[0] if segments[0] in names else None


def spelt(dice, path):
    """One of the many URLs of a path."""
    url = "".join(f"%{ord(c):02x}" if c.isascii() and c != "/" and dice.random() < 0.1 else quote(c) for c in path)
    return "/" + url[1:].replace("/", dice.choice(["/", "//"])) + dice.choice(["", "", "/", "?next=/api/cart"])


@pytest.mark.filterwarnings("ignore::qrq.Caveat")
@pytest.mark.parametrize("kind", KINDS)
def test_a_server_admits_just_what_the_policy_does(kind):
    decided = {0.0: 0, 1.0: 0}
    for seed in range(12 if kind == "uvicorn" else 40):
        dice = random.Random(seed)
        names = dice.sample(dice.choice([PLAIN_NAMES, PLAIN_NAMES + ODD_NAMES]), dice.randint(2, 4))
        prefixes = {prefix: names[k % len(names)] for k, prefix in enumerate(dice.sample(PREFIXES, 6))}
        paths = {name: [quote(prefix) for prefix in prefixes if prefixes[prefix] == name] for name in names}
        rule = f"classes = {json.dumps(names)}\npaths = {table(paths)}\n{random_keys(dice, names, kind)}"
        policy, held = qrq.Policy.from_toml(rule), []
        with serving(kind, rule) as server:
            for _ in range(150):
                if held and dice.random() < 0.35:
                    _, request = held.pop(dice.randrange(len(held)))
                    dice.choice([server.finish, server.finish, server.leave])(request)
                    continue
                path = dice.choice([*prefixes, *prefixes, *OTHER_PATHS])
                path = dice.choice([path, path.rstrip("/") + "/7"])
                name, url = class_of(path, prefixes, names), spelt(dice, path)
                counts = [sum(own == other for own, _ in held) for other in names]
                chance = 1.0 if name is None else policy.admission_probability(counts, name)
                request = server.ask(url, has_class=name is not None)
                if chance in decided:
                    assert (request is not None) == chance, f"{url} of {name!r} at {counts} under\n{rule}"
                    decided[chance] += name is not None
                if request is not None:
                    held.append((name, request))
    assert min(decided.values()) > 200, decided


FRACTIONAL = [
    "kind = 'reservation'\nbelow = { a = 1.3 }",
    "kind = 'mixture'\nmask = [{ weight = 0.3, max_total = 2 }, { weight = 0.7, max_total = 1 }]",
]


@pytest.mark.parametrize("keys", FRACTIONAL)
@pytest.mark.parametrize("kind", ["haproxy", "axum", "uvicorn"])
def test_the_coin_has_the_odds_of_the_fraction(kind, keys):
    """The servers seed their own coins. Six standard deviations fail by chance twice in a billion."""
    tosses, admitted = 1000, 0
    with serving(kind, f"classes = ['a']\npaths.a = ['/']\n{keys}") as server:
        assert server.ask("/")
        for _ in range(tosses):
            if request := server.ask("/"):
                server.finish(request)
                admitted += 1
    assert abs(admitted - 0.3 * tosses) < 6 * math.sqrt(0.3 * 0.7 * tosses)


SHOP = """
kind = 'reservation'
classes = ['checkout', 'browse']
below = { checkout = 8, browse = 5 }
paths = { checkout = ['/checkout'], browse = ['/'] }
"""


@pytest.mark.parametrize("kind, threads", [("haproxy", 1), ("haproxy", 4), ("nginx", 1), ("nginx", 4)])
def test_a_burst_never_passes_the_bound(kind, threads):
    """Threads that race for the last place may both be refused, but never both admitted."""
    with serving(kind, SHOP, threads) as server:
        waiting, admitted = [server.send("/shoes").sock for _ in range(200)], 0
        while len(waiting) > admitted:
            ready = select.select([server.listener, *waiting], [], [], PATIENCE)[0]
            assert ready
            admitted += server.listener in ready and bool(server.accept())
            waiting = [client for client in waiting if client not in ready]
    assert admitted == 5 if threads == 1 else 1 <= admitted <= 5


def test_a_malformed_escape_does_not_slip_past_haproxy():
    with serving("haproxy", SHOP) as server:
        assert [bool(server.ask("/%63heckout/%zz%")) for _ in range(9)] == [True] * 8 + [False]


@pytest.mark.parametrize("kind", ["axum", "uvicorn"])
def test_a_gate_logs_how_each_request_ended(kind):
    with serving(kind, SHOP) as server:
        lines = [end(server.ask("/checkout")) for end in (server.finish, server.leave)]
    assert [json.loads(line)["outcome"] for line in lines] == ["completed", "abandoned"]
