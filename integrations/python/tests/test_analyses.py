"""Each analysis, against a formula."""

import json
import math
import pickle
import subprocess
import sys
import tempfile
import unittest
from fractions import Fraction
from pathlib import Path

import numpy
import samlc
import sympy
from support import COIN, EXAMPLES, PUMPS

PUMP, POWER = -math.expm1(-0.1), -math.expm1(-0.001)
DRY = 1 - (1 - POWER) * (1 - PUMP**2)
CHOICE = """mdp
module m s : [0..2]; [a] s=0 -> (s'=1); [b] s=0 -> (s'=2); [] s>0 -> true; endmodule"""


class Case(unittest.TestCase):
    def assert_holds(self, result, wanted):
        self.assertTrue(result.lower * (1 - 1e-14) <= wanted <= result.upper * (1 + 1e-14), (result, wanted))
        self.assertLess(result.upper - result.lower, 1e-3 * wanted)

    def folder(self):
        folder = tempfile.TemporaryDirectory()
        self.addCleanup(folder.cleanup)
        return Path(folder.name)


class Queries(Case):
    def test_a_number_lies_within_its_bounds(self):
        self.assert_holds(samlc.parse(PUMPS).query("P=? [F<=1000 h dry]"), DRY)

    def test_a_constant_may_be_any_kind_of_number(self):
        for p in [0.25, "1/4", Fraction(1, 4), numpy.float64(0.25), numpy.float32(0.25)]:
            self.assertEqual(samlc.parse(COIN).query("T=? [F heads]", constants={"p": p}, exact=True).value, 4)

    def test_a_fraction_may_have_any_length(self):
        answer = samlc.parse(COIN).query("P=? [F<=3000 heads]", constants={"p": "1/1009"}, exact=True)
        self.assertTrue(answer.value == 1 - Fraction(1008, 1009) ** 3000)

    def test_infinity_is_a_float(self):
        self.assertEqual(samlc.parse(COIN).query("T=? [F heads]", constants={"p": 0}, exact=True).value, math.inf)

    def test_only_a_verdict_is_true_or_false(self):
        model = samlc.parse(PUMPS)
        self.assertTrue(model.query("P<0.5 [F<=1000 h dry]"))
        self.assertFalse(model.query("P<0.001 [F<=1000 h dry]"))
        self.assertRaises(TypeError, bool, model.query("P=? [F<=1000 h dry]"))

    def test_a_property_file_has_names_and_constants(self):
        path = self.folder() / "coin.props"
        path.write_text('const int k;\n"soon": P=? [F<=k heads];\n"mean": T=? [F heads];\n')
        answers = samlc.parse(COIN).query_all(path, constants={"p": 0.5, "k": 3}, exact=True)
        self.assertEqual([answers["soon"].value, answers["mean"].value], [Fraction(7, 8), 2])

    def test_a_broken_property_among_several_is_an_error(self):
        with self.assertRaisesRegex(samlc.SamlcError, "tails"):
            samlc.parse(COIN).query_all(["T=? [F heads]", "P=? [F tails]"], constants={"p": 0.5})

    def test_a_jani_model_has_its_own_properties(self):
        model = samlc.load(EXAMPLES / "parcel.jani")
        declared = json.loads((EXAMPLES / "parcel.jani").read_text())["properties"]
        self.assertEqual([answer.name for answer in model.query_all()], [own["name"] for own in declared])
        self.assertEqual([answer.name for answer in model.query_all(names="success")], ["success"])
        self.assertRaises(samlc.SamlcError, model.query_all, names="failure")

    def test_printed_bounds_are_rounded_outwards(self):
        printed = repr(samlc.parse(COIN).query("P=? [X heads]", constants={"p": "1/3"}))
        self.assertEqual(printed.split()[-3:], ["0.3333333", "0.3333333", "0.3333334"])

    def test_a_trade_off_has_its_corners(self):
        answer = samlc.parse(CHOICE).query("multi(Pmax=? [F s=1], Pmax=? [F s=2])")
        corners = {tuple(round(float(own), 6) for own in point) for point in answer.pareto.points}
        self.assertEqual((corners, len(answer.to_pandas())), ({(0, 1), (1, 0)}, 2))

    def test_a_trace_and_a_strategy_are_given_on_request(self):
        model = samlc.parse(CHOICE)
        self.assertEqual(model.query("E [F s=2]", trace=True).trace[-1]["changes"], {"s": 2})
        self.assertRegex(model.query("Pmax=? [F s=2]", strategy=True).strategy, "\n0,0,b,")


class Causes(Case):
    def test_sets_and_importance(self):
        found = samlc.parse(PUMPS).critical_sets("dry", within="1000 h", importance=True)
        self.assertEqual((found.total, found.complete, found.design_fault), (2, True, False))
        self.assert_holds(found.probability, DRY)
        self.assert_holds(found.sets[0].probability, PUMP**2)
        self.assert_holds(found.importance["power"].birnbaum, 1 - PUMP**2)

    def test_an_fmea_has_a_row_for_each_mode(self):
        table = samlc.parse(PUMPS).fmea(["dry", "pump_a"], within="1000 h").to_pandas().set_index("mode")
        self.assertEqual(table["dry order"].to_dict(), {"power": 1, "pump_a": 2, "pump_b": 2})

    def test_a_safety_report_is_one_page(self):
        found = samlc.parse(PUMPS).safety("dry", within="1000 h", weigh="end", report=True)
        self.assert_holds(found.hazards["dry"].probability, DRY)
        self.assertIn("<svg", found.page)


class Estimates(Case):
    def test_observations_come_from_a_file_in_any_encoding(self):
        model = samlc.parse("param double p = 1 1; module m x : bool; true -> p1:(x'=true) + p2:true; endmodule")
        path = self.folder() / "counts.csv"
        for encoding in ["utf-8", "utf-8-sig", "utf-16"]:
            path.write_text("p,900,100\n", encoding=encoding)
            self.assertAlmostEqual(model.confidence("P=? [X x]", observations=path).value, 0.9, delta=1e-3)

    def test_percentiles_of_a_uniform_constant(self):
        model = samlc.parse(COIN.replace("double p", "double p ~ UNIFORM(0, 0.5)"))
        spread = model.uncertainty("P=? [X heads]", percentiles=[10, 90], samples=4000, level=0.999, tolerance=0.5)
        self.assertEqual(len(spread.samples), 4000)
        for percent, own in spread.percentiles.items():
            self.assertTrue(own.lower <= percent / 200 <= own.upper)


class Formulas(Case):
    def test_arrays_are_broadcast(self):
        formula = samlc.load(EXAMPLES / "two-services.prism").formula('P=? [F "served"]')
        p1, p2 = numpy.linspace(0.1, 0.9, 5)[:, None], numpy.array([0.2, 0.7])
        numpy.testing.assert_allclose(formula(p1=p1, p2=p2), 1 - (1 - p1) * (1 - p2), rtol=1e-14)
        self.assertRaisesRegex(TypeError, "p2", formula, p1=0.5)
        self.assertRaisesRegex(TypeError, "p3", formula, p1=0.5, p2=0.5, p3=0.5)

    def test_a_tiny_rate_keeps_its_digits_under_a_name_that_python_reserves(self):
        model = samlc.parse("time_step := 1 h; constant double lambda; failure pump rate lambda per h;")
        formula, rates = model.formula("P=? [X pump]"), numpy.array([1e-18, 1e-9, 0.5])
        numpy.testing.assert_allclose(formula({"lambda": rates}), -numpy.expm1(-rates), rtol=1e-14)
        self.assertEqual(formula.to_sympy(), 1 - sympy.exp(-sympy.Symbol("lambda")))

    def test_a_distribution_must_sum_to_one(self):
        model = samlc.parse(COIN.replace("1-p:", "q:").replace("double p;", "double p; constant double q;"))
        values = model.formula("P=? [X heads]")(p=[0.1, 0.1], q=[0.9, 0.5])
        numpy.testing.assert_allclose(values, [0.1, math.nan])

    def test_a_formula_with_equations_agrees_with_exact_queries(self):
        model, question = samlc.load(EXAMPLES / "repairable-pumps.prism"), 'T=? [F "down"]'
        formula = model.formula(question)
        wanted = model.query(question, constants={"repair_rate": "1/8"}, exact=True).value
        self.assertEqual(formula.to_sympy().subs("repair_rate", sympy.Rational(1, 8)), wanted)
        self.assertAlmostEqual(formula(repair_rate=0.125) / wanted, 1, places=13)
        self.assert_holds(formula.at(repair_rate=0.125), wanted)


class Designs(Case):
    def test_a_sweep_is_a_data_frame(self):
        values = numpy.array([0.1, 0.2, 0.5])
        table = samlc.parse(COIN).sweep('"t": T=? [F heads]', constants={"p": values}).to_pandas()
        numpy.testing.assert_allclose(table["t"], 1 / table["p"], rtol=1e-6)
        self.assertEqual(list(table["p"]), list(values))

    def test_a_function_is_an_objective_and_may_reject_a_design(self):
        def cost(design):
            if design["p"] > 0.6:
                raise samlc.Infeasible("too dear")
            return design["p"] ** 2

        goals = {"steps": "T=? [F heads]", "cost": cost}
        front = samlc.parse(COIN).optimize(minimize=goals, require="p > 0.2", constants={"p": "0.1:0.2:0.7"})
        self.assertEqual({own.design["p"]: own.values["cost"] for own in front.points}, {0.3: 0.3**2, 0.5: 0.25})
        self.assertIn("too dear", front.infeasible[-1].reason)

    def test_an_exception_of_an_objective_ends_the_search(self):
        with self.assertRaises(ZeroDivisionError):
            samlc.parse(COIN).optimize(maximize={"gain": lambda design: 1 / 0}, constants={"p": [0.1, 0.2]})


class Objects(Case):
    def test_a_pickled_model_needs_none_of_its_files(self):
        folder = self.folder()
        (folder / "rates.saml").write_text("constant double p := 0.25;")
        (folder / "m.saml").write_text(COIN.replace("constant double p;", 'import "rates.saml";'))
        pickled = pickle.dumps(samlc.load(folder / "m.saml"))
        for path in folder.iterdir():
            path.unlink()
        self.assertEqual(pickle.loads(pickled).query("T=? [F heads]", exact=True).value, 4)

    def test_every_example_can_be_pickled(self):
        for path in sorted(EXAMPLES.glob("*.*")):
            if path.suffix not in (".props", ".ipynb"):
                self.assertIn(path.name, repr(pickle.loads(pickle.dumps(samlc.load(path)))))

    def test_results_and_errors_can_be_pickled(self):
        model = samlc.parse(COIN)
        answer, formula = model.query("T=? [F heads]", constants={"p": 0.5}), model.formula("T=? [F heads]")
        answer, formula = pickle.loads(pickle.dumps((answer, formula)))
        self.assertEqual((answer.value, formula(p=0.5)), (2, 2))
        with self.assertRaises(samlc.SamlcError) as raised:
            model.query("tails")
        self.assertEqual(pickle.loads(pickle.dumps(raised.exception)).diagnostics, raised.exception.diagnostics)

    def test_a_notebook_is_shown_a_table_and_a_picture(self):
        shown = samlc.parse(PUMPS).query("P=? [F<=1000 h dry]")._repr_html_()
        self.assertRegex(shown, r"(?s)<table>.*F&lt;=1000.*<svg")

    def test_the_package_needs_no_other(self):
        script = f"import samlc, sys; print(samlc.parse({PUMPS!r}).fmea('dry')); print(sorted(sys.modules))"
        output = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout
        self.assertIn("pump_a", output)
        self.assertNotRegex(output, "'(numpy|pandas|sympy|distributed|typing_extensions)'")
