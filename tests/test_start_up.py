"""What a command may import and compile. Times are in `benchmarks/speed.py`."""

import subprocess
import sys

import pytest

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


def test_a_second_run_compiles_nothing(study, tmp_path):
    watch = "from numba.core import event; event.register('numba:compile', seen := event.RecordingListener())"
    arguments = ["run", study, "--out", tmp_path / "out"]
    last_line(arguments, "0")
    assert last_line(arguments, "len(seen.buffer)", watch) == "0"
