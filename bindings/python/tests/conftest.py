import random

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


@pytest.fixture(params=["strz", "bz2"])
def format(request):
    return request.param
