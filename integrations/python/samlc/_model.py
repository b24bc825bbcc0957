"""A loaded model, with a method for each analysis."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import TYPE_CHECKING, Literal, TypeAlias, TypeVar

from . import _native
from ._answers import Answer, Answers, Summary
from ._call import Keywords, Location, Options, call, given, read
from ._causes import Assessment, CriticalSets, Fmea
from ._designs import Front, Objectives, Sweep, objectives
from ._errors import warn
from ._estimates import Estimate, Spread
from ._formula import Formula
from ._progress import is_notebook
from ._results import Result

if TYPE_CHECKING:
    from distributed import Client
    from typing_extensions import Unpack

R = TypeVar("R", bound=Result)
Weighing: TypeAlias = Literal["ever", "end", "average"]
Format: TypeAlias = Literal["prism", "jani", "nusmv", "dot", "explicit", "opsa", "saml"]


def reading(work: Callable[[Keywords], _native.Model], time_limit: float | None) -> Model:
    options: Options = {"progress": False}
    return Model(call(work, options, time_limit=time_limit))


def load(path: Location, *, time_limit: float | None = None) -> Model:
    """Reads a model, and the files that it names. Its extension decides the language, or else its text does."""
    return reading(partial(_native.Model.open, path), time_limit)


def parse(
    text: str, name: str = "<model>", files: Mapping[str, str] | None = None, *, time_limit: float | None = None
) -> Model:
    """Reads a model from a string. `files` has the text of each file that it names, by path.

    >>> samlc.parse('import "part.saml";', files={"part.saml": pumps}).check().states
    8
    """
    return reading(partial(_native.Model, name, text, dict(files or {})), time_limit)


def listed(texts: str | Iterable[str]) -> list[str]:
    return [texts] if isinstance(texts, str) else list(texts)


def bound(within: str | float | None) -> str | None:
    return None if within is None else str(within)


def warned(result: R) -> R:
    warn(result.diagnostics)
    return result


def analyse(
    kind: Callable[[_native.Reply], R], work: Callable[[Keywords], _native.Reply], options: Options, **more: object
) -> R:
    return warned(kind(call(work, options, report=is_notebook(), **more)))


def evaluator(client: Client | None) -> object:
    if client is None:
        return None
    from .dask import replies

    return partial(replies, client)


class Model:
    """A model from `samlc.load` or `samlc.parse`. It never changes, and can be pickled and shared by threads.

    Every method also takes the keywords of `samlc.Options`. The examples use these two models:

    >>> print(coin)
    constant double p;
    module coin heads : bool; !heads -> p:(heads'=true) + 1-p:true; else -> true; endmodule
    >>> print(pumps)
    time_step := continuous;
    failure pump_a rate 1e-4 per h;
    failure pump_b rate 1e-4 per h;
    failure power rate 1e-6 per h;
    formula dry := power | pump_a & pump_b;
    """

    def __init__(self, native: _native.Model) -> None:
        self._native = native

    def __reduce__(self) -> tuple[Callable[..., Model], tuple[str, str, dict[str, str]]]:
        (name, text), *files = self._native.files()
        return parse, (text, name, dict(files))

    def __repr__(self) -> str:
        return f"<samlc.Model {self._native.files()[0][0]!r}>"

    def check(self, **options: Unpack[Options]) -> Summary:
        """Validates every reachable state, as far as the constants that are set allow.

        >>> samlc.parse(pumps).check().states
        8
        """
        return warned(Summary(call(self._native.check, options)))

    def query(
        self,
        property: str,
        *,
        exact: bool = False,
        trace: bool = False,
        strategy: bool = False,
        gap: float | None = None,
        **options: Unpack[Options],
    ) -> Answer:
        """Answers one property, within a relative `precision` of 1e-6 or as a fraction.

        >>> samlc.parse(coin).query("P=? [F<=2 heads]", constants={"p": 0.1}, exact=True).value
        Fraction(19, 100)
        """
        work = partial(self._native.query, [property])
        [reply] = call(work, options, exact=exact, trace=trace, strategy=strategy, gap=gap)
        return warned(Answer(reply, lambda: call(work, options, report=True, gap=gap)[0].picture))

    def query_all(
        self,
        properties: Iterable[str] | os.PathLike[str] = (),
        *,
        names: str | Iterable[str] = (),
        exact: bool = False,
        trace: bool = False,
        strategy: bool = False,
        gap: float | None = None,
        **options: Unpack[Options],
    ) -> Answers:
        """Answers a list of properties, or the `Path` of a property file. They share what work they can.

        Without either, it answers the properties that a JANI model has: those with these `names`, or all.

        >>> answers = samlc.parse(coin).query_all(['"soon": P>0.4 [X heads]', "T=? [F heads]"], constants={"p": 0.5})
        >>> answers["soon"].value, answers[1].value
        (True, 2.0)
        """
        if properties and names:
            raise TypeError("give either properties or names")
        if isinstance(properties, os.PathLike):
            work = partial(self._native.query_file, *read(properties))
        elif properties:
            work = partial(self._native.query, listed(properties))
        else:
            work = partial(self._native.query_named, listed(names))
        return warned(Answers(call(work, options, exact=exact, trace=trace, strategy=strategy, gap=gap)))

    def critical_sets(
        self,
        hazard: str,
        *,
        within: str | float | None = None,
        weigh: Weighing | None = None,
        max_order: int | None = None,
        top: int | None = None,
        importance: bool = False,
        **options: Unpack[Options],
    ) -> CriticalSets:
        """The minimal cut sets of a hazard, as `samlc dcca` finds them.

        >>> [sorted(own.modes) for own in samlc.parse(pumps).critical_sets("dry", within="1000 h").sets]
        [['pump_a', 'pump_b'], ['power']]
        """
        work = partial(self._native.critical_sets, hazard, bound(within), max_order)
        return analyse(CriticalSets, work, options, weigh=weigh, top=top, importance=importance)

    def fmea(
        self,
        hazards: str | Iterable[str],
        *,
        within: str | float | None = None,
        weigh: Weighing | None = None,
        max_order: int | None = None,
        **options: Unpack[Options],
    ) -> Fmea:
        """Each failure mode's rate and effects.

        >>> samlc.parse(pumps).fmea("dry", within="1000 h").single_points
        ['power']
        """
        return analyse(
            Fmea, partial(self._native.fmea, listed(hazards), bound(within), max_order), options, weigh=weigh
        )

    def safety(
        self,
        hazards: str | Iterable[str],
        *,
        within: str | float,
        weigh: Weighing | None = None,
        max_order: int | None = None,
        seed: int | None = None,
        **options: Unpack[Options],
    ) -> Assessment:
        """Probability, SIL band, cut sets, importance, FMEA and percentiles. With `report=True`, all on one page.

        >>> samlc.parse(pumps).safety("dry", within="1000 h", weigh="average").hazards["dry"].sil
        2
        """
        work = partial(self._native.safety, listed(hazards), str(within), max_order)
        return analyse(Assessment, work, options, weigh=weigh, seed=seed)

    def formula(self, property: str, *, exact: bool = False, **options: Unpack[Options]) -> Formula:
        """The closed form of a property, as `samlc param` derives it. With `exact`, its `at` gives fractions.

        >>> samlc.parse(coin).formula("T=? [F heads]").to_sympy()
        1/p
        """
        native = call(partial(self._native.formula, property), options, exact=exact)
        kept: Options = {**options, "progress": False}
        return warned(Formula(native, partial(self.formula, property, exact=exact, **kept)))

    def confidence(self, property: str, *, level: float | None = None, **options: Unpack[Options]) -> Estimate:
        """A confidence interval from observed counts, at a `level` of 0.95 by default.

        >>> counted = "param double p = 90 10; module m x : bool; true -> p1:(x'=true) + p2:(x'=false); endmodule"
        >>> estimate = samlc.parse(counted).confidence("P=? [X x]")
        >>> estimate.lower < 0.9 < estimate.upper
        True
        """
        return analyse(Estimate, partial(self._native.confidence, property), options, level=level)

    def simulate(
        self,
        property: str,
        *,
        runs: int = 10_000,
        level: float | None = None,
        seed: int | None = None,
        **options: Unpack[Options],
    ) -> Estimate:
        """Estimates a bounded property from random runs.

        >>> estimate = samlc.parse(coin).simulate("P=? [F<=2 heads]", constants={"p": 0.5}, level=0.999)
        >>> estimate.lower < 0.75 < estimate.upper
        True
        """
        return warned(Estimate(call(partial(self._native.simulate, property, runs), options, level=level, seed=seed)))

    def uncertainty(
        self,
        property: str,
        *,
        percentiles: Iterable[float] = (5, 50, 95),
        samples: int | None = None,
        tolerance: float | None = None,
        level: float | None = None,
        seed: int | None = None,
        **options: Unpack[Options],
    ) -> Spread:
        """Percentiles under the uncertain constants. Without `samples`, it draws until each is within `tolerance`.

        >>> uncertain = samlc.parse(coin.replace("double p", "double p ~ UNIFORM(0.2, 0.4)"))
        >>> round(uncertain.uncertainty("P=? [X heads]", percentiles=[50]).percentiles[50].value, 2)
        0.3
        """
        work = partial(self._native.uncertainty, property, list(percentiles), samples)
        return analyse(Spread, work, options, tolerance=tolerance, level=level, seed=seed)

    def sweep(
        self,
        properties: str | Iterable[str],
        *,
        client: Client | None = None,
        journal: Location | None = None,
        seed: int | None = None,
        **options: Unpack[Options],
    ) -> Sweep:
        """Tabulates properties over lists of `constants`, and over the designs. A Dask `client` shares the work out.

        >>> samlc.parse(coin).sweep('"steps": T=? [F heads]', constants={"p": [0.25, 0.5]})
        p     steps
        0.25  4
        0.5   2
        """
        work = partial(self._native.sweep, listed(properties))
        return analyse(Sweep, work, options, evaluator=evaluator(client), journal=journal, seed=seed)

    def optimize(
        self,
        *,
        minimize: Objectives = (),
        maximize: Objectives = (),
        require: str | Iterable[str] = (),
        evaluations: int | None = None,
        population: int | None = None,
        seed: int | None = None,
        client: Client | None = None,
        journal: Location | None = None,
        **options: Unpack[Options],
    ) -> Front:
        """The Pareto front of the designs. A Dask `client` shares the evaluations out.

        Objectives that are texts replace the model's own, and functions come on top. A function is given the design
        as a dictionary, in this process, and may raise `samlc.Infeasible`.

        >>> goals = {"steps": "T=? [F heads]", "cost": lambda design: abs(design["p"] - 0.5)}
        >>> front = samlc.parse(coin).optimize(minimize=goals, constants={"p": [0.25, 0.5, 0.75]})
        >>> sorted(point.design["p"] for point in front.points)
        [0.5, 0.75]
        """
        plan = objectives("minimize", minimize) | objectives("maximize", maximize)
        plan |= given({"require": listed(require), "evaluations": evaluations, "population": population, "seed": seed})
        return analyse(
            Front, partial(self._native.optimize, plan), options, evaluator=evaluator(client), journal=journal
        )

    def export(self, format: Format, **options: Unpack[Options]) -> dict[str, str]:
        """The model for another tool: the text of each file, by its extension.

        >>> "dtmc" in samlc.parse(coin).export("prism")["prism"]
        True
        """
        return dict(call(partial(self._native.export, format), options))
