"""Times one query from Python on a small, loaded model, beside stormpy.

Usage: small_queries.py

Both tools have parsed the model. In each call they parse the property, build the states and solve.
"""

import math
import statistics
import time
from collections.abc import Callable
from pathlib import Path

import samlc
import stormpy

MODEL = Path(__file__).resolve().parents[2] / "examples" / "retry.prism"
QUESTION = 'Pmax=? [F "lost"]'
ROUNDS = 20
CALLS = 100


def microseconds(work: Callable[[], float]) -> float:
    start = time.perf_counter()
    for _ in range(CALLS):
        work()
    return 1e6 * (time.perf_counter() - start) / CALLS


def main() -> None:
    model, program = samlc.load(MODEL), stormpy.parse_prism_program(str(MODEL))

    def with_storm() -> float:
        properties = stormpy.parse_properties(QUESTION, program)
        built = stormpy.build_model[float](program, properties)
        return float(stormpy.model_checking(built, properties[0]).get_value(built.initial_states[0]))

    tools = {"samlc": lambda: float(model.query(QUESTION)), "stormpy": with_storm}
    if not math.isclose(*(work() for work in tools.values()), rel_tol=1e-6):
        raise SystemExit("the tools disagree")
    rounds = [{name: microseconds(work) for name, work in tools.items()} for _ in range(ROUNDS)]
    for name in tools:
        print(f"{name}: {statistics.median(own[name] for own in rounds):.0f} µs for each query")


if __name__ == "__main__":
    main()
