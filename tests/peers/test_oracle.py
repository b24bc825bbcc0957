"""Has Storm and SCRAM confirm the oracle of the whole-language test, wherever they can answer.

WHOLE_REFERENCES=references.jsonl cargo test --test whole
python tests/peers/test_oracle.py references.jsonl
"""

import json
import math
import multiprocessing
import re
import subprocess
import sys
import tempfile
import unittest
from pathlib import Path
from xml.etree import ElementTree

import stormpy
import stormpy.dft

REFERENCES = [json.loads(line) for line in Path(sys.argv.pop(1)).read_text().splitlines()]
PATIENCE = 10

# Storm lacks these parts of PRISM's languages, or gives them another meaning.
NOT_FOR_STORM = re.compile(r"system|init .* endinit|: int;|\^|round|func\(|<=>|=>|ln\(|exp\(|sqrt\(|count\(")
PLAIN_QUERY = re.compile(r"(P|R|S|T|LRA)(\{\"r1\"\})?(min|max)?=\? \[[^\[\]]*\]")


def storm_prism(path, question):
    text = path.read_text()
    for old, new in {"nondeterministic": "mdp", "probabilistic": "dtmc", "stochastic": "ctmc"}.items():
        text = text.replace(old, new)
    # Storm refuses some of the rewards, which only `R` needs.
    path.write_text(text if question.startswith("R") else re.sub("rewards.*endrewards", "", text))
    program = stormpy.parse_prism_program(str(path), prism_compatibility=True)
    (formula,) = stormpy.parse_properties(re.sub(r"^R(?!\{)", 'R{"r1"}', question), program)
    model = stormpy.build_model[float](program)
    result = stormpy.model_checking(model, formula, only_initial_states=True)
    return result.get_value(model.initial_states[0])


def storm_galileo(path, question):
    environment = stormpy.dft.DftEnvironment()
    environment.model_builder_environment.use_symmetry_reduction = False
    tree = stormpy.dft.prepare_for_analysis(stormpy.dft.load_dft_galileo_file(str(path)))
    everything = stormpy.dft.compute_relevant_events([], additional_relevant_names=["all"])
    formulas = stormpy.parse_properties('Pmax=? [F<=4.5 "failed"]')
    return stormpy.dft.analyze_dft(tree, formulas, relevant_events=everything, environment=environment)[0]


def scram(path, question):
    flags = ["--bdd", "--probability", "true", "--ccf", "true", "--mission-time", "2.5"]
    done = subprocess.run(["scram", *flags, path], capture_output=True, text=True, check=True)
    return ElementTree.fromstring(done.stdout).find("results/sum-of-products").get("probability")


def report(peer, path, question, sender):
    try:
        sender.send(float(peer(path, question)))
    except (RuntimeError, TypeError, subprocess.CalledProcessError):
        sender.send(None)


def answer(peer, path, question):
    """None if the peer refuses, crashes or takes too long. It runs in a process of its own for that."""
    receiver, sender = multiprocessing.Pipe(duplex=False)
    process = multiprocessing.get_context("fork").Process(target=report, args=(peer, path, question, sender))
    process.start()
    process.join(PATIENCE)
    process.kill()
    return receiver.recv() if receiver.poll() else None


class Oracle(unittest.TestCase):
    def confirm(self, peer, references, least):
        folder = Path(self.enterContext(tempfile.TemporaryDirectory()))
        confirmed = 0
        for reference in references:
            path = folder / reference["file"]
            path.write_text(reference["text"])
            theirs, ours = answer(peer, path, reference["property"]), float(reference["value"])
            if theirs is not None:
                with self.subTest():
                    context = f"{theirs} for {ours}: {reference['property']}\n{reference['text']}"
                    self.assertTrue(math.isclose(theirs, ours, rel_tol=1e-4, abs_tol=1e-6), context)
                confirmed += 1
        print(f"{peer.__name__} has answered {confirmed} of {len(references)} questions.", file=sys.stderr)
        self.assertGreaterEqual(confirmed, least)

    def test_storm_confirms_prism_models(self):
        def is_shared(reference):
            is_plain = PLAIN_QUERY.fullmatch(reference["property"]) and "||" not in reference["property"]
            return is_plain and not NOT_FOR_STORM.search(reference["text"] + reference["property"])

        references = [reference for reference in REFERENCES if reference["file"].endswith(".prism")]
        self.confirm(storm_prism, list(filter(is_shared, references)), 5)

    def test_storm_confirms_dynamic_trees(self):
        references = []
        for reference in REFERENCES:
            # Storm has no repairs, and makes a choice of several dependencies.
            is_shared = not re.search("repair|excl|prob=", reference["text"]) and reference["text"].count("dep") < 2
            if reference["file"].endswith(".dft") and "F<=" in reference["property"] and is_shared:
                text = reference["text"].replace("param q;", "").replace("=q", "=0.25")
                references.append({**reference, "text": text})
        self.confirm(storm_galileo, references, 2)

    def test_scram_confirms_static_trees(self):
        references = [reference for reference in REFERENCES if reference["file"].endswith(".xml")]
        self.confirm(scram, [reference for reference in references if "F=" in reference["property"]], 2)


if __name__ == "__main__":
    unittest.main()
