"""The machinery of benchmarks/paper_studies.py."""

from importlib import import_module
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

BENCHMARKS = Path(__file__).resolve().parents[2] / "benchmarks"
pytestmark = pytest.mark.skipif(not BENCHMARKS.is_dir(), reason="benchmarks/ is not here")


@pytest.fixture
def study(monkeypatch):
    monkeypatch.syspath_prepend(BENCHMARKS)
    return lambda name: import_module(f"studies.{name}")


def test_an_interrupted_run_resumes(study, tmp_path):
    calls = []

    def square(x):
        calls.append(x)
        if len(calls) == 3:
            raise KeyboardInterrupt
        return {"y": x * x}

    runner, tasks = study("runner").Runner, [{"x": x} for x in range(4)]
    with pytest.raises(KeyboardInterrupt):
        runner(tmp_path, 1, fresh=False)(square, tasks, "")
    assert runner(tmp_path, 1, fresh=False)(square, tasks, "")["y"].tolist() == [0, 1, 4, 9]
    assert calls == [0, 1, 2, 2, 3]
    runner(tmp_path, 1, fresh=True)(square, tasks, "")
    assert calls[5:] == [0, 1, 2, 3]


def test_the_rand_index_counts_agreeing_pairs(study):
    # Of the 6 pairs, (0, 1) is joined in both, and (0, 3) and (1, 3) are parted in both.
    assert study("clustering").rand_index(np.array([1, 1, 2, 2]), np.array([7, 7, 7, 3])) == 0.5


def test_a_ratios_standard_error_matches_the_bootstrap(study):
    rng, kriging = np.random.default_rng(0), study("kriging")
    bottom = rng.gamma(4, size=200)
    top = bottom / 2 + rng.gamma(1, size=200)
    rows = pd.DataFrame(
        {e + s: v for e in kriging.ERRORS for s, v in (("", top), ("_ordinary", bottom))}
    )
    ratio, error = (float(part.strip("()")) for part in kriging.ratios(rows, 5)[0].split())
    draws = rng.integers(200, size=(4000, 200))
    assert ratio == pytest.approx(top.sum() / bottom.sum(), abs=1e-5)
    assert error == pytest.approx(np.std(top[draws].sum(1) / bottom[draws].sum(1)), rel=0.05)
