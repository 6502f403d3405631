"""The tables of a report, each as text and as LaTeX."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._shared.report import text_table
from .results import Agreement, ChainSummary, PredictiveCheck, Tension

Summaries = Mapping[str, ChainSummary]

_SPECIAL = {c: f"\\{c}" for c in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\~{}",
    "^": r"\^{}",
}
_SPECIAL |= {"<": r"\textless{}", ">": r"\textgreater{}"}
# From GetDist's formulae and ours to plain text, in this order.
_AS_TEXT = (
    (r"\\(?:cdot|times) ?10\^\{(.*?)\}", r" × 10^\1"),
    (r"\^\{(\+.*?)\}_\{(.*?)\}", r" (\1, \2)"),
    (r" ?\\pm ?", " ± "),
    (r"\\left|\\right|\\,", ""),
    (r"\\sigma", "σ"),
    (r"\\(ln) ?", r"\1 "),
)


class Cell(NamedTuple):
    text: str
    tex: str


def words(text: str) -> Cell:
    """Text that LaTeX must not take for commands."""
    return Cell(text, "".join(_SPECIAL.get(character, character) for character in text))


def formula(tex: str) -> Cell:
    text = tex
    for pattern, replacement in _AS_TEXT:
        text = re.sub(pattern, replacement, text)
    return Cell(text, f"${tex}$")


_NONE = Cell("–", "--")


@dataclass(frozen=True)
class ResultTable:
    """The first ``labels`` columns say what the numbers in the others are."""

    header: Sequence[Cell]
    rows: Sequence[Sequence[Cell]]
    labels: int = 1

    def __str__(self) -> str:
        header, *rows = ([cell.text for cell in row] for row in (self.header, *self.rows))
        return text_table(header, rows, labels=self.labels)

    def latex(self) -> str:
        """A ``tabular`` that needs no package."""
        # The braces keep a row that starts with [ or * from being read as an argument of \\.
        header, *rows = (
            "{}" * row[0].tex.startswith(("[", "*")) + " & ".join(c.tex for c in row) + r" \\"
            for row in (self.header, *self.rows)
        )
        columns = "l" * self.labels + "c" * (len(self.header) - self.labels)
        lines = [rf"\begin{{tabular}}{{{columns}}}", r"\hline", header, r"\hline", *rows, r"\hline"]
        return "\n".join([*lines, r"\end{tabular}"])


def short_name(likelihood: str) -> str:
    return likelihood.removeprefix("cobaya_xicopula.")


def constraints(summaries: Summaries, names: Sequence[str], *, wide: bool = False) -> ResultTable:
    """The limits at 68%, or at 95% if ``wide``."""
    rows = []
    for name in names:
        found = [summary.constraints.get(name) for summary in summaries.values()]
        limits = [each.limits[wide] if each else "---" for each in found]
        cells = (_NONE if tex == "---" else formula(tex) for tex in limits)
        rows.append([_parameter(summaries, name), *cells])
    return ResultTable([words("parameter"), *map(words, summaries)], rows)


def best_fits(summaries: Summaries, names: Sequence[str]) -> ResultTable:
    """The parameters, and below them −2 ln L of each likelihood."""
    fits = [summary.best_fit for summary in summaries.values()]
    rows = [
        [_parameter(summaries, name), *(_best_value(each, name) for each in summaries.values())]
        for name in names
    ]
    for name in dict.fromkeys(name for fit in fits for name in fit.loglikes):
        own = words(short_name(name))
        cells = (_number(-2 * f.loglikes[name]) if name in f.loglikes else _NONE for f in fits)
        rows.append([Cell(f"−2 ln L, {own.text}", rf"$-2\ln L$, {own.tex}"), *cells])
    rows.append([words("log-posterior"), *(_number(fit.logpost) for fit in fits)])
    kinds = ("maximum" if fit.maximised else "best sample" for fit in fits)
    rows.append([words("point"), *map(words, kinds)])
    return ResultTable([words("parameter"), *map(words, summaries)], rows)


def goodness_of_fit(summaries: Summaries) -> ResultTable:
    rows = [
        [
            *map(words, (label, short_name(name), str(len(fit.data)))),
            *(_number(fit.misfit, 1), _p_value(fit.predictive)),
        ]
        for label, summary in summaries.items()
        for name, fit in summary.fits.items()
    ]
    header = [*map(words, ("chain", "likelihood", "points")), Cell("χ²", r"$\chi^2$")]
    return ResultTable([*header, Cell("predictive p", "predictive $p$")], rows, labels=2)


def evidences(summaries: Summaries) -> ResultTable:
    rows = []
    for label, summary in summaries.items():
        log_z, gain = _NONE, _NONE
        if (evidence := summary.evidence) is not None:
            log_z = formula(rf"{evidence.logZ:.2f}\pm {evidence.logZstd:.2f}")
            if summary.mean_loglike is not None:
                gain = _number(summary.mean_loglike - evidence.logZ)
        counts = _number(summary.dimensions, 1), _number(summary.effective_samples, 0)
        rows.append([words(label), log_z, gain, *counts])
    titles = ("information / nats", "constrained parameters", "effective samples")
    return ResultTable([words("chain"), formula(r"\ln Z"), *map(words, titles)], rows)


def tensions(summaries: Summaries, found: Sequence[Tension]) -> ResultTable:
    rows = []
    for each in found:
        names = [_parameter(summaries, name) for name in each.params]
        listed = Cell(*(", ".join(parts) for parts in zip(*names, strict=True)))
        numbers = _sigma(each.gaussian), _sigma(each.whole_shape)
        rows.append([words(" and ".join(each.chains)), listed, *numbers])
    return ResultTable(
        list(map(words, ("chains", "parameters", "Gaussian", "whole shape"))), rows, 2
    )


def agreements(found: Sequence[Agreement]) -> ResultTable:
    rows = [
        [
            *map(words, (" and ".join(each.chains), each.combined)),
            *(_number(each.log_ratio), _number(each.log_suspiciousness)),
            *(_number(each.dimensions, 1), _sigma(each.sigma)),
        ]
        for each in found
    ]
    header = [words("chains"), words("combined in"), formula(r"\ln R"), formula(r"\ln S")]
    return ResultTable([*header, words("shared parameters"), words("tension")], rows, labels=2)


def _parameter(summaries: Summaries, name: str) -> Cell:
    latex = next(s.constraints[name].latex for s in summaries.values() if name in s.constraints)
    unlabelled = len(name) > 1 and latex in (name, name.replace("_", r"\ "))
    return words(name) if unlabelled else Cell(name, f"${latex}$")


def _best_value(summary: ChainSummary, name: str) -> Cell:
    """To two or three digits of the parameter's width."""
    value, constraint = summary.best_fit.params.get(name), summary.constraints.get(name)
    if value is None or constraint is None or not np.isfinite(value):
        return _NONE
    size = int(np.floor(np.log10(max(abs(value), constraint.sigma))))
    exponent = size if abs(size) > 4 else 0
    digits = max(0, 1 + exponent - int(np.floor(np.log10(constraint.sigma))))
    power = rf"\cdot 10^{{{exponent}}}" if exponent else ""
    return formula(f"{value / 10.0**exponent:z.{digits}f}{power}")


def _number(value: float | None, digits: int = 2) -> Cell:
    return _NONE if value is None else formula(f"{value:z.{digits}f}")


def _sigma(value: float | None) -> Cell:
    return _NONE if value is None else formula(rf"{value:.1f}\sigma")


def _p_value(check: PredictiveCheck | None) -> Cell:
    if check is None:
        return _NONE
    # If no replica falls on one side, this is the limit at 95% on the share that would.
    limit = min(3 / check.replicated.size, 0.5)
    if check.p_value in (0, 1):
        return formula(f"> {1 - limit:.4g}" if check.p_value else f"< {limit:.2g}")
    digits = 2 if check.error >= 0.01 else 3
    return formula(rf"{check.p_value:.{digits}f}\pm {check.error:.{digits}f}")
