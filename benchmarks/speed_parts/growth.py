"""Cost against paths, months, assets and periods a day, on the Ebro study."""

import tempfile
import tracemalloc

import headrace
from speed_parts.common import STUDIES, seconds, with_spread

PATHS, MONTHS, ROUNDS = 100, 24, 3
KINDS = ("reservoir", "wind", "pv", "storage")


def peak_mb(study: headrace.Study) -> float:
    """What Python and NumPy hold at most, in a run that streams to disk."""
    with tempfile.TemporaryDirectory() as out:
        tracemalloc.start()
        headrace.run(study, out=out)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
    return peak / 2**20


def beyond_one_path_s(study: headrace.Study) -> float:
    one = study.with_values({"monte_carlo.paths": 1})
    headrace.run(one)
    return seconds(lambda: headrace.run(study)) - seconds(lambda: headrace.run(one))


def main() -> None:
    values = {"monte_carlo.paths": PATHS, "horizon.months": MONTHS, "solver.audit_days": 0}
    usual = headrace.load(STUDIES / "ebro.toml", values)
    tables = usual.model_dump(mode="json", exclude_none=True)
    copies = {kind: [tables[kind][0] | {"name": f"{kind}{k}"} for k in range(10)] for kind in KINDS}
    larger = {
        "ten times the paths": usual.with_values({"monte_carlo.paths": 10 * PATHS}),
        "ten times the months": usual.with_values({"horizon.months": 10 * MONTHS}),
        "ten times the assets": usual.with_values(copies),
        "four times the periods": usual.with_values({"market.period_minutes": 15}),
    }
    headrace.run(usual)
    for label, study in larger.items():
        # A run's fixed costs would flatter the ratio, so each size is taken less the same study on a single path.
        ratios = [beyond_one_path_s(study) / beyond_one_path_s(usual) for _ in range(ROUNDS)]
        print(f"{label}: {with_spread(ratios, 1)} times the time", flush=True)
    peak_mb(usual)
    print(f"ten times the paths: {peak_mb(larger['ten times the paths']) / peak_mb(usual):.2f} times the memory")
