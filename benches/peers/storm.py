"""Answers one property with one of Storm's engines, and prints its value and its seconds as JSON.

Usage: storm.py ENGINE MODEL PROPERTY [CONSTANTS]

ENGINE is `sparse`, `hybrid`, `dd` or `parametric`. The property of a JANI model is given by its name.
"""

import json
import sys
import time
from typing import Any

import stormpy


def parsed(path: str, question: str) -> tuple[Any, Any]:
    if path.endswith(".jani"):
        model, properties = stormpy.parse_jani_model(path)
        return model, [stored for stored in properties if stored.get_name() == question]
    model = stormpy.parse_prism_program(path, prism_compatibility=True)
    return model, stormpy.parse_properties(question, model)


def value(engine_name: str, path: str, question: str, constants: str = "") -> Any:
    """The greatest value of any initial state."""
    description, properties = parsed(path, question)
    if constants:
        description, properties = stormpy.instantiate_constants(description, constants, properties)
    is_parametric = engine_name == "parametric"
    engine = stormpy.Engine("sparse" if is_parametric else engine_name)
    number = stormpy.RationalFunction if is_parametric else float
    model = stormpy.build_model[number](description, properties, engine=engine)
    result = stormpy.model_checking(model, properties[0], only_initial_states=True, engine=engine)
    if engine == stormpy.Engine.SPARSE:
        values = [result.get_value(state) for state in model.initial_states]
        return str(values[0]) if is_parametric else max(values)
    result.filter(stormpy.create_filter_initial_states(model))
    return result.get_max()


if __name__ == "__main__":
    start = time.perf_counter()
    found = value(*sys.argv[1:])
    print(json.dumps({"value": found, "seconds": time.perf_counter() - start}))
