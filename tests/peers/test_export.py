"""Has Storm read samlc's exports, and compares its answers with samlc's. A NuSMV on the PATH is asked as well.

python tests/peers/test_export.py target/release/samlc
"""

import json
import math
import random
import re
import shutil
import subprocess
import sys
import tempfile
import unittest
from pathlib import Path

import stormpy

SAMLC = sys.argv.pop(1)
EXAMPLES = Path(__file__).resolve().parents[2] / "examples"
CHECKOUT = "cache_hit=0.5,stock_up=0.9,card_up=0.8,retry=0.3,wallet_up=0.7,approved=0.9,amend=0.4,"
CHECKOUT += "courier_up=0.9,payment_ms=70"
# Constants, and properties that both tools read alike.
CASES = {
    "anti-lock-brakes.saml": ("", ['P=? [F "done" & brakes_failed]', 'R{"time"}=? [F "done"]']),
    "checkout.saml": (
        CHECKOUT,
        ["P=? [F stage=shipped]", 'R{"latency"}=? [F over]'],
    ),
    "crossing-designs.saml": ("odometer_error=0.1,margin=5,speed_limit=6,radio=dual", ["P=? [F hazard]"]),
    "crossing.saml": ("odometer_error=0.01,margin=30,speed_limit=8", ["Pmax=? [F<=60 hazard]"]),
    "radio-node.saml": ("period=20", ['R{"energy"}=? [F phase=asleep]']),
    "repairable-pumps.prism": ("repair_rate=0.125", ['P=? [F<=8760 "down"]', 'R{"cost"}=? [C<=100]']),
    "retry.prism": ("", ['Pmax=? [F "lost"]', 'R{"cost"}min=? [F received | "lost"]']),
    "robust-deployment.saml": (
        "gateway_host=new,logic_host=proven,store_host=new",
        ['P=? [F "done" & service_failed]'],
    ),
    "tutorial/1-first-model.saml": ("", []),
    "tutorial/2-failures.saml": ("", ["Pmax=? [F<=1000 hazard]"]),
    "tutorial/3-designs.saml": ("sensors=3,votes=2", ["Pmax=? [F<=1000 hazard]"]),
    "two-services.prism": ("p1=0.9,p2=0.8", ['P=? [F "served"]']),
    "voter.saml": ("", ["P=? [F<=1000 hazard]", 'R{"degraded"}=? [F hazard]']),
    "web-application.prism": ("", ["P=? [F s=8]"]),
    "wheel-brake.saml": ("", []),
    "cooling-plant.saml": ("", []),
    "overfill.saml": ("", []),
    "safety-designs.saml": ("", []),
    "safety-function.saml": ("", []),
    "trip.saml": ("", []),
}


def samlc(*arguments):
    done = subprocess.run([SAMLC, *map(str, arguments), "--json"], capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stdout
    return json.loads(done.stdout)


def storm(path, prop):
    if path.suffix == ".jani":
        program, _ = stormpy.parse_jani_model(str(path))
    else:
        program = stormpy.parse_prism_program(str(path), prism_compatibility=True)
    parsed = stormpy.parse_properties(prop, program)
    model = stormpy.build_model[float](program, parsed)
    return stormpy.model_checking(model, parsed[0], only_initial_states=True).get_value(model.initial_states[0])


def random_model(seed):
    """Uses every kind of declaration, distribution and operator that the exports translate."""
    rng = random.Random(seed)
    numbers = ["x0", "x1", "F"]

    def number(depth=2):
        if depth == 0:
            return rng.choice([*numbers, *numbers, "1", "2", "(-1)"])
        forms = ["({} + {})", "({} - {})", "({} * {})", "min({}, {})", "max({}, {}, 0)", "abs({})", "mod({}, 3)"]
        forms += ["floor({} / 2)", "ceil({} / 3)", "round({} * 0.4)", "({c} ? {} : {})", "count({c}, a)"]
        return rng.choice(forms).format(number(depth - 1), number(depth - 1), c=condition(0))

    def condition(depth=2):
        if depth == 0:
            return rng.choice(["a", "b", "c.lost", "(gear = low)", f"({rng.choice(numbers)} > 0)"])
        forms = ["({} & {})", "({} | {})", "({} => {})", "({} <=> {})", "({} != {})", "(!{})", "({n} / 2 <= {m})"]
        return rng.choice(forms).format(condition(depth - 1), condition(depth - 1), n=number(1), m=number(0))

    def distribution(name):
        update = [f"({name}'=max(-1, min(2, {number()})))" for _ in range(2)]
        share = f"({rng.choice(numbers)} + 1)"
        forms = ["{}", "0.3:{} + 0.7:{}", "1/3:{} + 2/3:true", "weighted ({s}:{} + 2:{})", "{s}/3:{} + 1-{s}/3:{}"]
        return rng.choice(forms).format(*update, s=share)

    def choices(name):
        return " + ".join(f"choice ({distribution(name)})" for _ in range(1 + (seed % 2 and rng.random() < 0.4)))

    text = f"""import std.lossy_channel;
    time_step := 10 min;
    pt_{rng.choice(["persistent", "transient"])}_failure_module a failure_rate := 0.7 per h; END
    pd_{rng.choice(["persistent", "transient"])}_failure_module b demand := {condition(1)}; failure_probability := 0.2; END
    instance c := lossy_channel({condition(1)}, 0.25);
    module box gear : {{low, high}}; {condition(1)} -> 0.5:(gear'=high) + 0.5:true; else -> (gear'=low); endmodule
    formula hazard := x0 = 2 & {condition()};
    rewards "load" {condition(1)} : 1.5 + x1; endrewards
    """
    text = re.sub(r"(p._\w+_module)(.*)END", r"\1\2end\1", text)
    for name in numbers:
        text += f"module m_{name} {name} : [-1..2] init 0; {condition()} -> {choices(name)};"
        text += f" else -> 0.5:({name}'=min(2, {name} + 1)) + 0.5:({name}'=0); endmodule\n"
    return text


class Exports(unittest.TestCase):
    def setUp(self):
        self.folder = Path(self.enterContext(tempfile.TemporaryDirectory()))

    def compare(self, model, flags, properties):
        results = samlc("pctl", model, *flags, *properties)["results"]
        for exported in (self.folder / "out.prism", self.folder / "out.jani"):
            samlc("export", model, *flags, "-o", exported)
            for prop, result in zip(properties, results, strict=True):
                theirs = storm(exported, prop)
                context = f"{model}, {exported.name}: {prop}"
                self.assertAlmostEqual(float(result["value"]), theirs, delta=3e-6 * theirs, msg=context)

    def random_models(self):
        for seed in range(40):
            (self.folder / f"{seed}.saml").write_text(random_model(seed))
            yield self.folder / f"{seed}.saml"

    def test_storm_agrees_on_every_example(self):
        models = sorted(path for path in EXAMPLES.rglob("*") if path.suffix in (".saml", ".prism"))
        for model in models:
            constants, properties = CASES[model.relative_to(EXAMPLES).as_posix()]
            # The tutorial's first model is broken on purpose. Others are too large for Storm, or have proof tests.
            if properties:
                self.compare(model, ["--const", constants] if constants else [], properties)

    def test_storm_agrees_on_random_models(self):
        properties = ["Pmax=? [F<=6 hazard]", "Pmin=? [x1<2 U hazard]", 'R{"load"}max=? [C<=9]']
        for model in self.random_models():
            self.compare(model, [], properties)
            self.compare(model, ["--nominal"], properties[:1])

    def test_storm_agrees_on_a_composed_system(self):
        model = self.folder / "system.prism"
        model.write_text("""dtmc global g : [0..2];
            module a x : [0..2]; [go] x<2 -> 0.5:(x'=x+1) + 0.5:true; [] g<2 -> (g'=g+1); endmodule
            module b = a [x=y] endmodule
            module c z : [0..3]; [go] z<3 -> (z'=z+1); endmodule
            system (a ||| b) || c endsystem
            rewards [go] true : 1 + g; endrewards""")
        self.compare(model, [], ["P=? [F<=4 x=1 & y=1 & g=1]", "R=? [C<=5]"])

    def test_storm_agrees_where_the_export_is_rewritten(self):
        model = self.folder / "shared.prism"
        model.write_text("""dtmc global g : [0..2];
            module a x : [0..0]; [u] g=0 -> 0.5:(g'=1) + 0.5:true; endmodule
            module b minmax : bool; [v] g=1 -> 167/12000000000:(g'=2) + 1-167/12000000000:true; endmodule""")
        self.compare(model, [], ["P=? [F<=9 g=2]"])

    def test_an_open_rate_does_not_cancel(self):
        model, exported = self.folder / "rate.saml", self.folder / "out.prism"
        model.write_text("""constant double r; time_step := 10 ms;
            pt_persistent_failure_module f failure_rate := r per h; endpt_persistent_failure_module""")
        text = samlc("export", model)["text"]
        for rate in (1e-12, 1e-4, 3500.0, 3700.0, 1e6):
            exported.write_text(text.replace("const double r;", f"const double r = {rate};"))
            expected = -math.expm1(-rate / 360_000)
            self.assertAlmostEqual(storm(exported, "P=? [X f]"), expected, delta=1e-12 * expected)

    @unittest.skipUnless(shutil.which("NuSMV"), "NuSMV is not installed")
    def test_nusmv_finds_the_same_states_and_verdicts(self):
        cases = [(model, [], "hazard") for model in [*self.random_models(), EXAMPLES / "voter.saml"]]
        cases += [(EXAMPLES / "retry.prism", [], "received")]
        cases += [(EXAMPLES / "repairable-pumps.prism", ["--const", "repair_rate=1"], "on_site")]
        for model, flags, goal in cases:
            export = samlc("export", model, *flags, "--to", "nusmv")["text"]
            specs = {f"EF {goal}": f"E [F {goal}]", f"AF {goal}": f"A [F {goal}]"}
            (self.folder / "out.smv").write_text(export + "".join(f"CTLSPEC {spec}\n" for spec in specs))
            line = ["NuSMV", "-r", "-dcx", str(self.folder / "out.smv")]
            said = subprocess.run(line, capture_output=True, text=True, check=True).stdout
            ours = [result["value"] for result in samlc("pctl", model, *flags, *specs.values())["results"]]
            self.assertEqual([word == "true" for word in re.findall(r" is (true|false)", said)], ours, model)
            self.assertIn(f"reachable states: {samlc('check', model, *flags)['model']['states']} ", said, model)


if __name__ == "__main__":
    unittest.main()
