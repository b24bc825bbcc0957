"""Evaluates the expressions of a closed form in some other algebra, such as numpy's or sympy's."""

from __future__ import annotations

import ast
import operator
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

WORD = re.compile(r"(\d+\.?\d*(?:[eE][-+]?\d+)?)|([A-Za-z_]\w*(?:\[\w+\]|\.\w+)*)(\(?)")
OPERATORS: dict[type[ast.operator], Callable[[Any, Any], Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: operator.pow,
}


@dataclass(frozen=True)
class Algebra:
    number: Callable[[str], Any]
    functions: Mapping[str, Callable[..., Any]]


class Expression:
    def __init__(self, text: str) -> None:
        self.names: set[str] = set()
        self.tree = ast.parse(WORD.sub(self._quoted, text).replace("^", "**"), mode="eval").body

    def _quoted(self, word: re.Match[str]) -> str:
        """A name may be a keyword of Python, and a number must keep its digits. So both become strings."""
        number, name, is_call = word.groups()
        if name and not is_call:
            self.names.add(name)
        return word[0] if is_call else repr(number or name)

    def evaluate(self, values: Mapping[str, Any], algebra: Algebra) -> Any:
        def of(node: ast.expr) -> Any:
            match node:
                case ast.Constant(str(word)):
                    return algebra.number(word) if word[0].isdigit() else values[word]
                # For a small x, exp(x) - 1 would lose the digits of a failure probability.
                case ast.BinOp(ast.Call(ast.Name("exp"), [x]), ast.Sub(), ast.Constant("1")):
                    return algebra.functions["expm1"](of(x))
                case ast.BinOp(ast.Constant("1"), ast.Sub(), ast.Call(ast.Name("exp"), [x])):
                    return -algebra.functions["expm1"](of(x))
                case ast.BinOp(left, op, right) if type(op) in OPERATORS:
                    return OPERATORS[type(op)](of(left), of(right))
                case ast.UnaryOp(ast.USub(), operand):
                    return -of(operand)
                case ast.Call(ast.Name(name), arguments) if name in algebra.functions:
                    return algebra.functions[name](*map(of, arguments))
            raise SyntaxError(f"{ast.unparse(node)} is no arithmetic")

        return of(self.tree)


def numpy_algebra() -> Algebra:
    import functools

    import numpy

    functions: dict[str, Callable[..., Any]] = {
        "exp": numpy.exp,
        "expm1": numpy.expm1,
        "ln": numpy.log,
        "log": lambda x, base: numpy.log(x) / numpy.log(base),
        "sqrt": numpy.sqrt,
        "abs": numpy.abs,
        "pow": numpy.power,
        "min": lambda *operands: functools.reduce(numpy.minimum, operands),
        "max": lambda *operands: functools.reduce(numpy.maximum, operands),
    }
    return Algebra(numpy.float64, functions)


def sympy_algebra() -> Algebra:
    import sympy

    functions: dict[str, Callable[..., Any]] = {
        "exp": sympy.exp,
        "expm1": lambda x: sympy.exp(x) - 1,
        "ln": sympy.log,
        "sqrt": sympy.sqrt,
        "abs": sympy.Abs,
        "pow": sympy.Pow,
        "min": sympy.Min,
        "max": sympy.Max,
    }
    return Algebra(sympy.Rational, functions)
