"""What a command may import and compile. Times are in `benchmarks/speed.py`."""

import importlib
import os
import subprocess
import sys

import pytest

from headrace.compiled import compiling_beside, inner, is_cached, kernel

COMMAND = """
import sys
from headrace.cli.app import main
{before}
try:
    main(sys.argv[1:])
except SystemExit as stop:
    assert not stop.code
print({after})
"""
HEAVY = ("numpy", "pandas", "numba", "matplotlib", "scipy.optimize", "scipy.stats", "statsmodels", "pysd")


def last_line(arguments, after, before=""):
    script = COMMAND.format(before=before, after=after)
    done = subprocess.run([sys.executable, "-c", script, *map(str, arguments)], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout.splitlines()[-1]


@pytest.fixture
def study(tmp_path):
    (tmp_path / "study.toml").write_text(
        'name = "Store"\nhorizon = { start = "2025-01", months = 1 }\nmarket = { price = 50 }\n'
        '[[storage]]\nname = "store"\ngenerate_mw = 1\npump_mw = 1\nenergy_mwh = 2\ninitial_mwh = 1\n'
        "generate_efficiency = 0.9\npump_efficiency = 0.9\n"
    )
    return tmp_path / "study.toml"


def heavy_imports(arguments):
    return last_line(arguments, f"*(name for name in {HEAVY} if name in sys.modules)").split()


def test_help_imports_no_heavy_library():
    assert heavy_imports(["--help"]) == []


def test_check_imports_only_what_reads_data(study):
    # The first may parse the bundled models.
    heavy_imports(["check", study])
    assert heavy_imports(["check", study]) == ["numpy", "pandas"]


@pytest.mark.slow
def test_a_second_run_compiles_nothing(study, tmp_path):
    watch = "from numba.core import event; event.register('numba:compile', seen := event.RecordingListener())"
    arguments = ["run", study, "--out", tmp_path / "out"]
    last_line(arguments, "0")
    assert last_line(arguments, "len(seen.buffer)", watch) == "0"


@pytest.mark.slow
def test_a_second_check_fits_nothing_and_says_the_same(tmp_path, monkeypatch):
    monkeypatch.setenv("HEADRACE_CACHE", str(tmp_path))
    prepared = "prepare(headrace.load('portfolio'))"
    drawn = f"{prepared}.history.paths(1, [0]).hourly(5)['price'].sum().hex(), 'statsmodels' in sys.modules"
    imports = "import headrace; from headrace.preparation.prepare import prepare"
    (fitted, first), (recalled, second) = (last_line(["check", "portfolio"], drawn, imports).split() for _ in "12")
    assert (first, second, recalled) == ("True", "False", fitted)


@pytest.mark.slow
def test_the_kernels_compiled_ahead_are_those_that_a_run_and_its_audit_need(tmp_path):
    arguments = ["run", "portfolio", "--paths", 2, "--set", "horizon.months=1", "--out", tmp_path / "out"]
    ahead = (
        "from headrace.bidding.exact import engine as exact; from headrace.bidding.fast import engine as fast\n"
        "fast.trade_nothing(); exact.compile_planning(fast.blank_month(), True)\n"
        "planning = 'value_stores', 'steep_slope', 'machines_of', 'within_units', 'trace_plan'\n"
        "kernels = fast.trade_days, *(getattr(exact, name) for name in planning)"
    )
    assert last_line(arguments, "*(len(each._for_python.signatures) for each in kernels)", ahead) == "1 1 1 1 1 1"


def test_an_inner_function_is_compiled_once_for_all_constants():
    @inner
    def scaled(x, times):
        return x * times

    @kernel
    def summed(x):
        return scaled(x, 2) + scaled(x, 3)

    assert summed(1.5) == 7.5
    assert len(scaled._for_kernels.signatures) == 1


@pytest.mark.parametrize(("body", "loaded"), [("double(1.0)", 1), ("raise MemoryError", 0)])
def test_a_kernel_comes_from_the_other_process_unless_that_fails(tmp_path, monkeypatch, body, loaded):
    (tmp_path / "tiny.py").write_text(
        f"from headrace.compiled import kernel\n@kernel\ndef double(x):\n    return 2 * x\ndef call():\n    {body}\n"
    )
    monkeypatch.setenv("HEADRACE_CACHE", str(tmp_path / "cache"))
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=os.pathsep)
    monkeypatch.syspath_prepend(tmp_path)
    sys.modules.pop("tiny", None)
    tiny = importlib.import_module("tiny")
    done = []
    assert not is_cached(tiny.double)
    with compiling_beside(tiny.double, tiny.call) as beside:
        beside.meanwhile.append(lambda: done.append(True))
        assert (tiny.double(4.0), tiny.double(1.0), done) == (8, 2, [True])
    assert is_cached(tiny.double)
    assert sum(tiny.double._for_python.stats.cache_hits.values()) == loaded
