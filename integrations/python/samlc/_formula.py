"""A closed form."""

from __future__ import annotations

import operator
from collections.abc import Callable, Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any

from . import _native
from ._answers import Answer
from ._call import guarded, settings
from ._errors import SamlcError
from ._expressions import Algebra, Expression, numpy_algebra, sympy_algebra
from ._results import Result, Row

if TYPE_CHECKING:
    from numpy import float64
    from numpy.typing import ArrayLike, NDArray

# Doubles that stand for a distribution sum to 1 only up to their rounding.
SUM_TOLERANCE = 1e-12
RELATIONS: dict[str, Callable[[Any, Any], Any]] = {
    ">": operator.gt,
    ">=": operator.ge,
    "<": operator.lt,
    "<=": operator.le,
    "!=": operator.ne,
    "=": lambda value, wanted: abs(value - wanted) <= SUM_TOLERANCE,
}


class Formula(Result):
    """A property as a function of the open constants.

    >>> formula = samlc.parse(coin).formula("P=? [F<=2 heads]")
    >>> formula(p=numpy.array([0.1, 0.5, 2.0]))
    array([0.19, 0.75,  nan])
    >>> formula.to_sympy().expand()
    -p**2 + 2*p
    """

    def __init__(self, native: _native.Formula, again: Callable[[], Formula]) -> None:
        reply = native.reply()
        super().__init__(reply)
        self.parameters: tuple[str, ...] = tuple(self.json["parameters"])
        self.conditions: tuple[str, ...] = tuple(self.json["conditions"])
        """The formula holds where all of these do."""
        self._native, self._again, self._text = native, again, reply.text or ""

    def __reduce__(self) -> tuple[Callable[[], Formula], tuple[()]]:
        return self._again, ()

    def __repr__(self) -> str:
        return self._text.strip()

    def at(self, point: Mapping[str, object] | None = None, /, **values: object) -> Answer:
        """The value at one point, with guaranteed bounds. A point that breaks a condition is an error.

        >>> samlc.parse(coin).formula("P=? [F<=2 heads]", exact=True).at(p=Fraction(1, 3)).value
        Fraction(5, 9)
        """
        return Answer(guarded(lambda: self._native.at(settings({**(point or {}), **values}))))

    def __call__(self, point: Mapping[str, ArrayLike] | None = None, /, **values: ArrayLike) -> NDArray[float64]:
        """The values on arrays, which numpy broadcasts. Where a condition is broken, the value is NaN.

        This computes in doubles and has no bounds. A name such as `lambda` or `a.rate` goes into `point`.
        """
        import numpy

        arrays = {name: numpy.asarray(own, dtype=float) for name, own in {**(point or {}), **values}.items()}
        if missing := [name for name in self.parameters if name not in arrays]:
            raise TypeError(f"the formula needs a value for {', '.join(missing)}")
        holds = numpy.ones(numpy.broadcast_shapes(*(own.shape for own in arrays.values())), dtype=bool)
        algebra = numpy_algebra()
        try:
            self._check_names(arrays)
            with numpy.errstate(all="ignore"):
                for side, relation, bound in self._rules:
                    if side.names <= arrays.keys():
                        holds &= RELATIONS[relation](side.evaluate(arrays, algebra), bound)
                return numpy.where(holds, self._evaluate(arrays, algebra), numpy.nan)
        except SyntaxError:
            # A condition has more than arithmetic, so samlc itself must judge each point.
            each = numpy.vectorize(lambda *own: self._at_or_nan(dict(zip(arrays, own, strict=True))), otypes=[float])
            return numpy.asarray(each(*arrays.values()))

    def to_sympy(self) -> Any:
        """A sympy expression, in symbols with the parameters' names. Large ones are slow to print."""
        import sympy

        symbols = {name: sympy.Symbol(name) for name in self.parameters}
        return self._evaluate(symbols, sympy_algebra())

    def rows(self) -> list[Row]:
        return [*self.json["equations"], {"name": "result", "value": self.json["result"]}]

    def _caption(self) -> str:
        return f"It holds where {', '.join(self.conditions)}." if self.conditions else ""

    def _check_names(self, names: Mapping[str, object]) -> None:
        known = set(self.parameters).union(*(side.names for side, _, _ in self._rules))
        if unknown := sorted(names.keys() - known):
            raise TypeError(f"the formula has no parameter {', '.join(unknown)}")

    def _at_or_nan(self, point: Mapping[str, object]) -> float:
        try:
            return float(self.at(point))
        except SamlcError:
            return float("nan")

    @cached_property
    def _equations(self) -> list[tuple[str, Expression]]:
        return [(str(row["name"]), Expression(str(row["value"]))) for row in self.rows()]

    @cached_property
    def _rules(self) -> list[tuple[Expression, str, float]]:
        parts = (condition.rsplit(" ", 2) for condition in self.conditions)
        return [(Expression(side), relation, float(bound)) for side, relation, bound in parts]

    def _evaluate(self, point: Mapping[str, Any], algebra: Algebra) -> Any:
        values = dict(point)
        for name, expression in self._equations:
            values[name] = expression.evaluate(values, algebra)
        return values["result"]
