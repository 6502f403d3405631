"""The report as one HTML page. It holds its pictures, and links to the LaTeX and the PDF."""

from base64 import b64encode
from collections.abc import Mapping, Sequence
from html import escape
from typing import NamedTuple

from .._shared.page import STYLE
from .tables import ResultTable


class Picture(NamedTuple):
    """A figure, with the section that shows it."""

    section: str
    caption: str
    png: bytes
    pdf: bytes


# The title and the text that go before each table, by the name of its file.
SECTIONS = {
    "constraints": (
        "Constraints",
        "The mean of each marginal posterior, with the narrowest interval that holds 68% of it. A "
        "posterior that runs into one end of its prior has a one-sided limit, and one that runs "
        "into both has a dash, as does a parameter that the chain lacks.",
    ),
    "constraints_95": ("Constraints at 95%", "The same means, with the intervals that hold 95%."),
    "best_fit": (
        "Best fit",
        "The highest point of the posterior in the sampled parameters. The values of −2 ln L "
        "include each density's normalisation, so they are not a goodness of fit.",
    ),
    "goodness_of_fit": (
        "Goodness of fit",
        "χ² is the misfit at the best fit; for the densities that are not Gaussian, it is their "
        "equivalent of χ². The predictive p-value is the share of replicas of the data, drawn at "
        "points of the posterior, that fit worse than the data do. A value below 0.01 says that "
        "the model or the covariance fails, and one above 0.99 that the errors are too large. The "
        "right model and density give each of these one time in a hundred, or less often. "
        "Neighbouring points are correlated, so judge the fit by these numbers and not by eye.",
    ),
    "evidence": (
        "Evidence",
        "ln Z comes from a nested sampler; a Markov chain or a reweighted one has none. Compare "
        "it only between chains of the same data points and the same density. It depends on the "
        "widths of the priors. The information is what the data add to the prior, and the number "
        "of constrained parameters is twice the variance of ln L.",
    ),
    "tension": (
        "Tension",
        "The difference between the parameters of two chains with independent data, as the normal "
        "deviate that is as rare. The Gaussian value uses only means and covariances. The other "
        "uses the whole shape of the posteriors, for one or two parameters and up to about 3.3 σ. "
        "Both hold for parameters that the data constrain more than the priors do.",
    ),
    "agreement": (
        "Agreement of the whole posteriors",
        "R is the evidence of the combined chain over the product of the separate ones. It favours "
        "agreement more, the wider the priors are. The suspiciousness S removes that dependence, "
        "and gives the tension for the number of parameters that both data sets constrain.",
    ),
}


def render_page(
    tables: Mapping[str, ResultTable],
    pictures: Mapping[str, Picture],
    notes: Sequence[str],
    warnings: Sequence[str],
) -> str:
    """Tables and pictures are keyed by the names of their files, without the endings."""
    parts = [
        '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f"<title>Report</title><style>{STYLE}</style></head><body><h1>Report</h1>",
        *(f'<p class="undecided">Warning: {escape(text)}</p>' for text in warnings),
    ]
    for name, table in tables.items():
        title, text = SECTIONS[name]
        parts += [
            f"<h2>{title}</h2>",
            f"<p>{escape(text)} {_link(name + '.tex')}</p>",
            _html(table),
        ]
        for file, picture in pictures.items():
            if picture.section == name:
                source = f"data:image/png;base64,{b64encode(picture.png).decode()}"
                parts.append(f"<p>{escape(picture.caption)} {_link(file + '.pdf')}</p>")
                parts.append(f'<img alt="{escape(picture.caption)}" src="{source}">')
    if notes:
        parts += ["<h2>Notes</h2>", *(f"<p>{escape(text)}</p>" for text in notes)]
    return "\n".join([*parts, "</body></html>"])


def _link(file: str) -> str:
    return f'<a href="{escape(file)}">{escape(file)}</a>'


def _html(table: ResultTable) -> str:
    rows = [
        "<tr>" + "".join(f"<{tag}>{escape(cell.text)}</{tag}>" for cell in row) + "</tr>"
        for tag, row in (("th", table.header), *(("td", row) for row in table.rows))
    ]
    return "\n".join(["<table>", *rows, "</table>"])
