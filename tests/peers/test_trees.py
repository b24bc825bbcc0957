"""Holds seeded random fault trees against SCRAM and Storm, in both directions.

python tests/peers/test_trees.py target/release/samlc
"""

import json
import random
import subprocess
import sys
import tempfile
import unittest
from pathlib import Path
from xml.etree import ElementTree

import stormpy
import stormpy.dft

SAMLC = sys.argv.pop(1)
EXAMPLES = Path(__file__).resolve().parents[2] / "examples"
# No test falls on it, where SCRAM gives the value just before.
HOURS = 1003
TIME = "<system-mission-time/>"
# SCRAM prints six digits.
DIGITS = 2e-5


def samlc(*arguments):
    done = subprocess.run([SAMLC, *map(str, arguments), "--json"], capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stdout
    return json.loads(done.stdout)


def scram(path):
    flags = ["--bdd", "--probability", "true", "--importance", "true", "--ccf", "true", "--mission-time", str(HOURS)]
    done = subprocess.run(["scram", *flags, path], capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr + path.read_text()
    return ElementTree.fromstring(done.stdout).find("results")


def static_model(rng):
    """In SAML, with each kind of mode that a basic event can follow."""
    lines = ["time_step := continuous;"]
    names = [f"m{index}" for index in range(rng.randint(4, 14))]
    for name in names:
        rate = f"rate {rng.randint(1, 90)}e-5 per h"
        tests = f"tested every {rng.choice([130, 170, 410])} h first {rng.choice([70, 90])} h"
        repair = f"mttr {rng.randint(20, 400)} h"
        laws = [f"probability {rng.randint(1, 400) / 1000}", rate, f"{rate} {repair}", f"{rate} {tests}"]
        laws += [f"{rate} latent 300 h", f"{rate} {repair} initially 0.25"]
        lines.append(f"failure {name} {rng.choice(laws)};")
    for index in range(rng.randint(3, 12)):
        inputs = rng.sample(names, rng.randint(2, 4))
        formulas = [" & ".join(inputs), " | ".join(inputs), f"count({', '.join(inputs)}) >= 2"]
        lines.append(f"formula g{index} := {rng.choice(formulas)};")
        names.append(f"g{index}")
    return "\n".join([*lines, f"formula hazard := {names[-1]} & {names[-2]} | {names[-3]};"])


def tag(name, /, *children, **attributes):
    written = "".join(f' {key}="{value}"' for key, value in attributes.items())
    numbers = (child if isinstance(child, str) else f'<float value="{child}"/>' for child in children)
    return f"<{name}{written}>{''.join(numbers)}</{name}>"


def random_law(rng, may_start_failed):
    rate, small = rng.randint(1, 90) / 1e5, rng.randint(1, 30) / 100
    timed = [
        tag("exponential", rate, TIME),
        tag("exponential", rate, tag("mul", 3, TIME)),
        tag("GLM", small if may_start_failed else 0, rate, 0.004, TIME),
        tag("periodic-test", rate, 170, rng.choice([0, 40]), TIME),
        tag("exponential", tag("lognormal-deviate", rate, 3, 0.95), TIME),
    ]
    fixed = [
        small,
        tag("exponential", rate, 500),
        tag("GLM", small, rate, 0.002, 300),
        tag("Weibull", 900, 1.5, 10, 400),
        tag("uniform-deviate", 0, small),
        tag("beta-deviate", 2, 11),
        tag("gamma-deviate", 2, 0.01),
        tag("histogram", 0.1, tag("bin", 0.2, 1), tag("bin", 0.5, 3)),
        tag("ite", tag("lt", small, 0.1), tag("sqrt", small), tag("pow", small, 2)),
        tag("mean", small, tag("min", 0.2, tag("abs", tag("neg", small))), tag("div", tag("log10", 100), 9)),
    ]
    return rng.choice(rng.choice([timed, fixed]))


def common_cause_group(rng, members):
    model = rng.choice(["beta-factor", "MGL", "alpha-factor", "phi-factor"])
    levels = {"beta-factor": {3: 0.2}, "MGL": {2: 0.2, 3: 0.4}}.get(model, {1: 0.7, 2: 0.2, 3: 0.1})
    factors = tag("factors", *(tag("factor", factor, level=level) for level, factor in levels.items()))
    listed = tag("members", *(tag("basic-event", name=name) for name in members))
    return tag("define-CCF-group", listed, tag("distribution", random_law(rng, False)), factors, name="C", model=model)


def open_psa_tree(rng):
    names = [f"e{index}" for index in range(7)]
    parts = [tag("define-basic-event", random_law(rng, True), name=name) for name in names[3:]]
    parts += [common_cause_group(rng, names[:3])]
    unused = list(names)
    for index in range(6):
        kind = rng.choice(["and", "or", "or", "atleast", "xor", "nand", "nor", "not"])
        count = {"not": 1, "xor": 2}.get(kind, 3)
        inputs = rng.sample(names, count)
        formula = tag(kind, *(tag("event", name=name) for name in inputs), **({"min": 2} if kind == "atleast" else {}))
        parts.append(tag("define-gate", formula, name=f"g{index}"))
        names.append(f"g{index}")
        unused = [name for name in unused if name not in inputs] + names[-1:]
    top = tag("and", *(tag("event", name=name) for name in unused), tag("event", name="extra"))
    parts += [tag("define-gate", top, name="top"), tag("define-basic-event", 0.5, name="extra")]
    return tag("opsa-mef", tag("define-fault-tree", *parts, name="T"))


class DynamicTree:
    """Storm's conventions hold: spares overlap with nothing but other gates' spares."""

    def __init__(self, rng):
        self.rng, self.lines, self.count = rng, [], 0
        self.events = [self.event() for _ in range(5)]
        pool = [self.module() for _ in range(2)]
        nodes = self.events + [self.gate("wsp", [self.module(), *rng.sample(pool, rng.randint(1, 2))]) for _ in pool]
        for _ in range(3):
            kind = rng.choice(["and", "or", "pand", "por", "vot2"])
            nodes.append(self.gate(kind, rng.sample(nodes, rng.randint(2, 3))))
        top = self.gate(rng.choice(["vot2", "vot3"]), nodes[-5:])
        first, second, third = rng.sample(self.events, 3)
        trigger = rng.choice([node for node in nodes if node not in (first, second)])
        self.gate(
            *rng.choice([("seq", [first, second, third]), ("mutex", [first, second]), ("fdep", [trigger, first])])
        )
        self.text = "\n".join([f"toplevel {top};", *self.lines, ""])

    def name(self):
        self.count += 1
        return f'"n{self.count}"'

    def event(self):
        name = self.name()
        self.lines.append(f"{name} lambda={self.rng.randint(2, 15) / 10} dorm={self.rng.choice([0, 0.3, 1])};")
        return name

    def gate(self, kind, inputs):
        name = self.name()
        self.lines.append(f"{name} {kind} {' '.join(inputs)};")
        return name

    def module(self):
        kind = self.rng.choice([None, None, "and", "or", "wsp"])
        return self.gate(kind, [self.event(), self.event()]) if kind else self.event()


def storm(path, hours):
    environment = stormpy.dft.DftEnvironment()
    environment.model_builder_environment.use_symmetry_reduction = False
    tree = stormpy.dft.prepare_for_analysis(stormpy.dft.load_dft_galileo_file(str(path)))
    # Storm's own don't-care propagation is left out, so that it is the plain semantics.
    everything = stormpy.dft.compute_relevant_events([], additional_relevant_names=["all"])
    question = stormpy.parse_properties(f'Pmax=? [F<={hours} "failed"]')
    return stormpy.dft.analyze_dft(tree, question, relevant_events=everything, environment=environment)[0]


class Trees(unittest.TestCase):
    def setUp(self):
        self.folder = Path(self.enterContext(tempfile.TemporaryDirectory()))

    def written(self, name, text):
        (self.folder / name).write_text(text)
        return self.folder / name

    def assert_close(self, ours, theirs, context, floor=0.0):
        self.assertAlmostEqual(ours, float(theirs), delta=DIGITS * abs(ours) + floor, msg=context)

    def test_scram_agrees_on_the_export_of_static_models(self):
        for seed in range(40):
            text = static_model(random.Random(seed))
            model = self.written("m.saml", text)
            theirs = scram(self.written("m.xml", samlc("export", model, "--to", "opsa")["text"]))
            ours = samlc("dcca", model, "hazard", "--within", HOURS, "--weigh", "end", "--importance")
            self.assert_close(ours["probability"]["value"], theirs.find("sum-of-products").get("probability"), text)
            sets = [sorted(event.get("name") for event in product) for product in theirs.iter("product")]
            self.assertEqual(sorted(sorted(own["modes"]) for own in ours["sets"]), sorted(sets), text)
            measures = {own["mode"]: own for own in ours["importance"]}
            events = list(theirs.find("importance"))
            self.assertEqual({event.get("name") for event in events}, {mode for own in sets for mode in own})
            for event in events:
                own = measures[event.get("name")]
                names = {"birnbaum": "MIF", "fussell_vesely": "CIF", "risk_achievement": "RAW", "risk_reduction": "RRW"}
                for measure, name in names.items():
                    # Where a mode is in every set, the reduction is infinite.
                    if measure != "risk_reduction" or own["fussell_vesely"]["value"] < 1 - 1e-9:
                        self.assert_close(own[measure]["value"], event.get(name), f"{name}\n{text}", 1e-9)

    def test_scram_reads_open_psa_as_we_do(self):
        trees = [open_psa_tree(random.Random(seed)) for seed in range(80)]
        for text in trees:
            tree = self.written("t.xml", text)
            ours = samlc("pctl", tree, f"P=? [F={HOURS} h hazard]")["results"][0]["value"]
            self.assert_close(ours, scram(tree).find("sum-of-products").get("probability"), text)

    def test_storm_reads_galileo_as_we_do(self):
        trees = [(DynamicTree(random.Random(seed)).text, 1) for seed in range(80)]
        for text, hours in [*trees, ((EXAMPLES / "server-room.dft").read_text(), 8760)]:
            tree = self.written("t.dft", text)
            ours = samlc("pctl", tree, f"P=? [F<={hours} h hazard]")["results"][0]["value"]
            self.assert_close(ours, storm(tree, hours), text, 1e-7)


if __name__ == "__main__":
    unittest.main()
