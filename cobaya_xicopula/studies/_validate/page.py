"""The report as one HTML page that needs no other file. All text passes through ``_tag``."""

from base64 import b64encode
from collections.abc import Iterable, Mapping, Sequence
from html import escape

from .._shared.page import STYLE
from .assessment import LIKELIHOODS, Assessment
from .checks import FIT_MEASURES, Check
from .verdict import MEASURE_NAMES, SHARES, TITLES, number, verdict

_MARKS = {"pass": " ✓", "fail": " ✗", "undecided": " ?", "information": ""}
_RULE = (
    "A measure passes (✓) if it lies two Monte Carlo errors inside its tolerance, and fails (✗) if "
    "it lies two errors outside. In between, the simulations cannot tell (?). A likelihood passes "
    "if its bias, width and coverage all do."
)
_FITS = (
    "Each parameter is fitted on its own; the amplitude multiplies all spectra. The bias is in "
    "units of the error that the likelihood claims. The width is the true scatter of the fits over "
    "that error: above 1 is overconfident. The coverage is the share of the simulations whose "
    "interval holds the truth. The fixed covariance is that at the truth, which a real analysis "
    "does not know."
)
_MOMENTS = (
    "All four likelihoods share this mean and, at the truth, this covariance. The table has the "
    "worst point, which must stray further before it fails, since it is the worst of many. The KL "
    "divergence has what chance gives subtracted."
)
_MARGINALS = (
    "The figures show the points on the largest scales, which are the least Gaussian. On the "
    "diagonal, the residuals lie under each histogram. Above it, they are for the panel opposite, "
    "with the axes swapped. Where a likelihood is right, nearly all lie within 2 σ and form no "
    "pattern. At the truth, the two Gaussians are the same."
)
_GOODNESS = (
    "This is the derived parameter gof_p_value. At the true parameters, it should fall below 0.05 "
    "in 5% of the simulations."
)


def _tag(name: str, text: object, style: str = "") -> str:
    attribute = f' class="{style}"' if style else ""
    return f"<{name}{attribute}>{escape(str(text))}</{name}>"


def _table(rows: Iterable[Sequence[str]], caption: str = "") -> str:
    body = "\n".join(f"<tr>{''.join(row)}</tr>" for row in rows)
    return f"<table>{_tag('caption', caption) if caption else ''}\n{body}\n</table>"


def _cell(check: Check) -> str:
    return _tag("td", number(check) + _MARKS[check.outcome], check.outcome)


def _wanted(check: Check) -> str:
    style = ".1%" if check.measure in SHARES else ".2g"
    tolerance = "" if check.tolerance is None else f" ± {check.tolerance:{style}}"
    return f"{check.target:{style}}{tolerance}" + " by chance" * (check.measure == "ks")


def _by_likelihood(checks: Sequence[Check], caption: str = "") -> str:
    columns = {
        name: [check for check in checks if check.likelihood == name] for name in LIKELIHOODS
    }
    first = columns["copula"]
    return _table(
        [
            [_tag("th", ""), *(_tag("th", MEASURE_NAMES[check.measure]) for check in first)],
            [_tag("td", "Wanted"), *(_tag("td", _wanted(check)) for check in first)],
            *([_tag("th", TITLES[name]), *map(_cell, own)] for name, own in columns.items()),
        ],
        caption,
    )


def _verdicts(assessment: Assessment) -> str:
    rows = []
    for name in (*LIKELIHOODS, "model"):
        outcome, reasons = verdict(assessment, name)
        rows.append([_tag("th", TITLES[name]), _tag("td", outcome, outcome), _tag("td", reasons)])
    return _table(rows)


def render_page(
    assessment: Assessment,
    set_up: Mapping[str, str],
    notes: Sequence[str],
    figures: Mapping[str, bytes],
) -> str:
    """``figures`` are PNG files by name."""

    def images(prefix: str) -> list[str]:
        return [
            f'<img alt="{name}" src="data:image/png;base64,{b64encode(png).decode()}">'
            for name, png in figures.items()
            if name.startswith(prefix)
        ]

    def checks(*measures: str) -> list[Check]:
        return [check for check in assessment.checks if check.measure in measures]

    fits = checks(*FIT_MEASURES)
    moments = [
        [
            _tag("th", MEASURE_NAMES[c.measure]),
            _tag("td", _wanted(c)),
            _cell(c),
            _tag("td", c.subject),
        ]
        for c in checks("mean", "variance", "kl")
    ]
    header = [_tag("th", text) for text in ("", "Wanted", "Found", "Worst point")]
    title = "Likelihoods against simulations"
    parts = [
        '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f"{_tag('title', title)}<style>{STYLE}</style></head><body>",
        *(_tag("h1", title), _tag("h2", "Verdict"), _verdicts(assessment), _tag("p", _RULE)),
        _tag("h2", "What was simulated"),
        _table([_tag("th", name), _tag("td", text)] for name, text in set_up.items()),
        *(_tag("p", note) for note in notes),
        *(_tag("h2", "Bias, width and coverage"), _tag("p", _FITS), *images("fits")),
        *(
            _by_likelihood([check for check in fits if check.subject == name], name)
            for name in dict.fromkeys(check.subject for check in fits)
        ),
        *(_tag("h2", "Mean and covariance"), _tag("p", _MOMENTS), _table([header, *moments])),
        *images("covariance"),
        *(_tag("h2", "Marginals"), _tag("p", _MARGINALS), _by_likelihood(checks("ks"))),
        *images("marginals"),
        *(_tag("h2", "Goodness of fit"), _tag("p", _GOODNESS)),
        *(_by_likelihood(checks("false_alarms", "misfit")), *images("goodness")),
        "</body></html>",
    ]
    return "\n".join(parts)
