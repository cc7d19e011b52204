import contextlib
import random
import signal

import pytest


def make_text(seed, lines):
    rng = random.Random(seed)
    words = ["".join(rng.choices("etaoinshrdlué", k=rng.randint(1, 9))) for _ in range(3000)]
    return "".join(
        f"{n} {' '.join(rng.choices(words, k=rng.randint(0, 12)))}\n" for n in range(lines)
    ).encode()


@pytest.fixture(scope="session")
def text():
    """About 2.5 MB."""
    return make_text(1, 60_000)


@pytest.fixture
def alarm():
    """A context in which `handler` runs after a `delay`, and then after each `interval`."""

    @contextlib.contextmanager
    def set_alarm(handler, delay, interval=0):
        before = signal.signal(signal.SIGALRM, handler)
        signal.setitimer(signal.ITIMER_REAL, delay, interval)
        try:
            yield
        finally:
            signal.setitimer(signal.ITIMER_REAL, 0)
            signal.signal(signal.SIGALRM, before)

    return set_alarm


@pytest.fixture(params=["strz", "bz2"])
def format(request):
    return request.param
