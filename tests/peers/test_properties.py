"""Compares random LTL formulas and random trade-offs on random models with Storm.

python tests/peers/test_properties.py target/release/samlc
"""

import json
import random
import subprocess
import sys
import tempfile
import unittest
from pathlib import Path

import stormpy

SAMLC = sys.argv.pop(1)
STATES = 7
LABELS = ['"a"', '"b"', '"c"']


def random_model(rng, kind):
    """The last two states are traps, and earn nothing."""
    lines = [kind, "module m", f"s : [0..{STATES - 1}];", f"[] s>={STATES - 2} -> true;"]
    rewards = []
    for state in range(STATES - 2):
        for choice in range(rng.randint(1, 3) if kind == "mdp" else 1):
            weights = rng.choice([[1], [0.5, 0.5], [0.25, 0.75], [0.125, 0.375, 0.5]])
            targets = rng.sample(range(STATES if rng.random() < 0.5 else STATES - 2), len(weights))
            branches = " + ".join(f"{weight}:(s'={target})" for weight, target in zip(weights, targets))
            action = f"c{choice}" if kind == "mdp" else ""
            lines.append(f"[{action}] s={state} -> {branches};")
            rewards.append(f"[{action}] s={state} : {rng.randint(0, 3)};")
    lines += ["endmodule", 'rewards "cost"', *rewards, "endrewards"]
    for label in LABELS:
        states = rng.sample(range(1, STATES), rng.randint(1, 4))
        lines.append(f"label {label} = {' | '.join(f's={state}' for state in states)};")
    return "\n".join(lines)


def random_formula(rng, depth):
    if depth == 0:
        return rng.choice(LABELS + [f"(!{label})" for label in LABELS])
    shape = rng.choice(["X {}", "F {}", "G {}", "G (F {})", "F (G {})", "{} U {}", "{} & {}", "{} | {}", "!{}"])
    return "(" + shape.format(*(random_formula(rng, rng.randint(depth // 2, depth - 1)) for _ in range(2))) + ")"


class Case:
    def __init__(self, folder, text):
        self.path = Path(folder) / "model.prism"
        self.path.write_text(text)
        self.program = stormpy.parse_prism_program(str(self.path), prism_compatibility=True)
        self.model = stormpy.build_model[float](self.program)

    def samlc(self, properties):
        output = subprocess.run([SAMLC, "pctl", self.path, "--json", *properties], capture_output=True, check=True)
        return json.loads(output.stdout)["results"]

    def storm(self, text):
        (formula,) = stormpy.parse_properties(text, self.program)
        result = stormpy.model_checking(self.model, formula, only_initial_states=True)
        return result.get_value(self.model.initial_states[0])


class AgainstStorm(unittest.TestCase):
    def setUp(self):
        self.folder = self.enterContext(tempfile.TemporaryDirectory())

    def test_ltl(self):
        between = 0
        for seed in range(90):
            rng = random.Random(seed)
            kind = ["dtmc", "mdp", "ctmc"][seed % 3]
            text = random_model(rng, kind)
            case = Case(self.folder, text)
            directions = ["min", "max"] if kind == "mdp" else [""]
            formulas = [f"(X {random_formula(rng, 3)}) & (F {random_formula(rng, 1)})" for _ in range(4)]
            formulas += [f"(G {random_formula(rng, 2)}) | (X {random_formula(rng, 3)})" for _ in range(4)]
            properties = [f"P{direction}=? [{formula}]" for formula in formulas for direction in directions]
            for asked, result in zip(properties, case.samlc(properties), strict=True):
                self.assertAlmostEqual(result["value"], case.storm(asked), delta=1e-4, msg=f"{asked}\n{text}")
                between += 0 < result["value"] < 1
        self.assertGreater(between, 100)

    def test_tradeoffs(self):
        compared = 0
        for seed in range(80):
            rng = random.Random(seed)
            text = random_model(rng, "mdp")
            case = Case(self.folder, text)
            first, second = rng.sample(['P{} [F "a"]', 'P{} [G !"b"]', 'P{} [F "c"]', 'R{{"cost"}}{} [C<=5]'], 2)
            least, greatest = (own["value"] for own in case.samlc([second.format("min=?"), second.format("max=?")]))
            if greatest - least < 0.01:
                continue
            limit = f"{rng.choice(['<=', '>='])}{rng.uniform(least + 0.002, greatest - 0.002):.4f}"
            asked = f"multi({first.format(rng.choice(['min=?', 'max=?']))}, {second.format(limit)})"
            self.assertAlmostEqual(
                case.samlc([asked])[0]["value"], case.storm(asked), delta=2e-3, msg=f"{asked}\n{text}"
            )
            compared += 1
        self.assertGreater(compared, 25)


if __name__ == "__main__":
    unittest.main()
