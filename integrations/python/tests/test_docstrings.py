"""The examples in the docstrings and in the manual."""

import doctest
import importlib
import pkgutil
import unittest
from fractions import Fraction

import numpy
import samlc
from support import COIN, EXAMPLES, PUMPS

NAMES = {"samlc": samlc, "numpy": numpy, "Fraction": Fraction, "coin": COIN, "pumps": PUMPS}


class Docstrings(unittest.TestCase):
    def test_each_example_prints_what_it_shows(self):
        names = [f"samlc.{module.name}" for module in pkgutil.iter_modules(samlc.__path__) if module.name != "dask"]
        results = [doctest.testmod(importlib.import_module(name), extraglobs=NAMES) for name in ["samlc", *names]]
        self.assertEqual(sum(result.failed for result in results), 0)
        self.assertGreater(sum(result.attempted for result in results), 20)

    def test_each_analysis_has_an_example(self):
        methods = [name for name in vars(samlc.Model) if not name.startswith("_")]
        self.assertEqual([name for name in methods if ">>>" not in getattr(samlc.Model, name).__doc__], [])

    def test_the_manual_prints_what_it_shows(self):
        for page in ["README.md", "docs/python.md"]:
            text = (EXAMPLES.parent / page).read_text().replace("```", "\n").replace('"examples/', f'"{EXAMPLES}/')
            examples = doctest.DocTestParser().get_doctest(text, {}, page, page, 0)
            result = doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE).run(examples)
            self.assertEqual((result.failed, result.attempted > 0), (0, True), page)
