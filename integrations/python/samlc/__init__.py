"""Probabilistic safety and reliability models, answered with guaranteed bounds.

>>> model = samlc.parse("time_step := continuous; failure pump rate 1e-4 per h;")
>>> round(model.query("P=? [F<=1000 h pump]").value, 5)
0.09516
"""

from ._answers import Answer, Answers, Pareto, Summary
from ._call import Options
from ._causes import Assessment, CriticalSet, CriticalSets, Fmea, Hazard, Importance
from ._designs import Front, Sweep, Trial
from ._errors import Diagnostic, Infeasible, LimitError, SamlcError, SamlcWarning
from ._estimates import Estimate, Spread
from ._formula import Formula
from ._model import Model, load, parse
from ._native import __version__
from ._progress import Progress
from ._results import Bounded, Result

__all__ = [
    "Answer",
    "Answers",
    "Assessment",
    "Bounded",
    "CriticalSet",
    "CriticalSets",
    "Diagnostic",
    "Estimate",
    "Fmea",
    "Formula",
    "Front",
    "Hazard",
    "Importance",
    "Infeasible",
    "LimitError",
    "Model",
    "Options",
    "Pareto",
    "Progress",
    "Result",
    "SamlcError",
    "SamlcWarning",
    "Spread",
    "Summary",
    "Sweep",
    "Trial",
    "__version__",
    "load",
    "parse",
]
