"""From chains to the numbers, the page and its files."""

import io
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations
from pathlib import Path

from matplotlib.figure import Figure

from ..._errors import InputError
from ..._formats import atomic_output
from ..._log import each_once
from .._compare.chains import check_parameters, too_few_samples
from .._compare.independence import are_independent
from .._compare.samples import Chain, load_chains
from .._shared.report import check_folder, write_text
from . import tables
from .figures import fit_figures, posteriors_figure
from .page import SECTIONS, Picture, render_page
from .results import Agreement, ChainSummary, Tension
from .summary import Effort, summarise, varying_parameters
from .tension import agreements, tension

PAGE = "index.html"
# What lensing measures. Without these, the first of the sampled parameters are shown.
_USUAL_PARAMS = ("S8", "omegam")
_MOST_BY_DEFAULT = 4
_DPI = 110


@dataclass(frozen=True, eq=False)
class Report:
    """The numbers of a report. ``params`` are the main parameters, and ``str()`` is a digest."""

    chains: Mapping[str, ChainSummary]
    params: tuple[str, ...]
    tensions: tuple[Tension, ...]
    agreements: tuple[Agreement, ...]
    notes: tuple[str, ...]
    warnings: tuple[str, ...]

    def __str__(self) -> str:
        shown = _tables(self) | {"constraints": tables.constraints(self.chains, self.params)}
        parts = [
            f"{SECTIONS[name][0]}\n{table}"
            for name, table in shown.items()
            if name not in ("constraints_95", "best_fit")
        ]
        remarks = [*self.notes, *(f"Warning: {text}" for text in self.warnings)]
        return "\n\n".join([*parts, "\n".join(remarks)]).rstrip()


def report(
    chains: Sequence[str | Path] | Mapping[str, str | Path],
    output: str | Path | None = None,
    *,
    params: Sequence[str] | None = None,
    burn_in: float = 0.3,
    draws: int = 200,
    maximise: bool | None = None,
    independent: bool | None = None,
    seed: int = 0,
    force: bool = False,
) -> Report:
    """Report the constraints, the best fit, the goodness of fit, the evidence and the tension.

    Each chain's model is built again from its recorded input, so call this from the working
    directory of the runs.

    Parameters
    ----------
    chains
        The ``output`` prefixes of the runs, or labels with their prefixes.
    output
        A folder for ``index.html``, with each table as LaTeX and each figure as PDF.
    params
        The parameters of the triangle plot and of the tension, sampled or derived. By default they
        are S8 and omegam, or else the first four that all chains sample.
    burn_in
        The share to drop from the start of each Markov chain.
    draws
        The number of points of the posterior for the predictive p-value. 0 leaves it out.
    maximise
        Whether to search for the maximum of the posterior, or to take the best sample. By default
        the search is made if it takes a few minutes at most.
    independent
        Whether the chains have independent data, and so a tension. By default, that holds for each
        pair whose likelihoods share no data.
    seed
        The seed of the random draws.
    force
        Whether to overwrite existing files.
    """
    if not isinstance(draws, int) or draws < 0 or draws == 1:
        raise InputError(f"draws is {draws!r}. Give a whole number from 2, or 0 for no p-value.")
    check_folder(output, [PAGE, *(f"{name}.tex" for name in SECTIONS)], force=force)
    loaded = load_chains(chains, burn_in)
    names = tuple(dict.fromkeys(params or _main_parameters(list(loaded.values()))))
    notes, warnings, summaries = [], [], {}
    for label, chain in loaded.items():
        check_parameters(label, chain.samples, names)
        warnings += too_few_samples(label, chain, names)
        notes += [f"{label}: {done}." for done in chain.notes]
    with each_once():
        for label, chain in loaded.items():
            summaries[label] = summarise(label, chain, Effort(draws, maximise, seed), warnings)
    for label, summary in summaries.items():
        if summary.evidence is not None and summary.evidence.note:
            notes.append(f"{label}: {summary.evidence.note}")

    pairs = list(combinations(loaded, 2)) if independent is not False else []
    apart = [(a, b) for a, b in pairs if independent or are_independent(loaded[a], loaded[b])]
    if others := [" and ".join(pair) for pair in pairs if pair not in apart]:
        notes.append(f"No tension is given where the data may overlap: {'; '.join(others)}.")
    groups = dict.fromkeys([*((name,) for name in names), names])
    result = Report(
        chains=summaries,
        params=names,
        tensions=tuple(tension(pair, loaded, group, seed) for pair in apart for group in groups),
        agreements=tuple(each for pair in apart for each in agreements(pair, loaded, summaries)),
        notes=tuple(notes),
        warnings=tuple(warnings),
    )
    if output is not None:
        _write(result, loaded, Path(output).expanduser(), force=force)
    return result


def _main_parameters(chains: list[Chain]) -> list[str]:
    first, *rest = map(varying_parameters, chains)
    shared = [name for name in first if all(name in other for other in rest)]
    sampled = [name for name in shared if name in chains[0].samples.paramNames.getRunningNames()]
    if not shared:
        raise InputError("The chains have no parameter in common. Report each on its own.")
    usual = [name for name in _USUAL_PARAMS if name in shared]
    return usual or (sampled or shared)[:_MOST_BY_DEFAULT]


def _tables(result: Report) -> dict[str, tables.ResultTable]:
    chains = result.chains
    every = [name for summary in chains.values() for name in summary.constraints]
    names = list(dict.fromkeys([*result.params, *every]))
    made = {
        "constraints": tables.constraints(chains, names),
        "constraints_95": tables.constraints(chains, names, wide=True),
        "best_fit": tables.best_fits(chains, names),
        "goodness_of_fit": tables.goodness_of_fit(chains),
        "evidence": tables.evidences(chains),
        "tension": tables.tensions(chains, result.tensions),
        "agreement": tables.agreements(result.agreements),
    }
    return {name: table for name, table in made.items() if table.rows}


def _write(result: Report, chains: Mapping[str, Chain], folder: Path, *, force: bool) -> None:
    # S8 goes on the vertical axis, as is the custom.
    axes = result.params[::-1] if result.params == _USUAL_PARAMS else result.params
    caption = "The regions that hold 68% and 95% of each posterior."
    pictures = {"posteriors": _picture("constraints", caption, posteriors_figure(chains, axes))}
    for label, summary in result.chains.items():
        for likelihood, fit in summary.fits.items():
            short = tables.short_name(likelihood)
            for name, figure in fit_figures(fit):
                file = re.sub(r"[^\w-]+", "_", f"{label}_{short}_{name}").lstrip("_")
                while file in pictures:
                    file += "_"
                caption = f"{label}, {short}: {name.replace('_', ' of ', 1)}."
                pictures[file] = _picture("goodness_of_fit", caption, figure)
    check_folder(folder, (f"{file}.pdf" for file in pictures), force=force)
    for file, picture in pictures.items():
        with atomic_output(folder / f"{file}.pdf", force=force) as temporary:
            temporary.write_bytes(picture.pdf)
    made = _tables(result)
    for name, table in made.items():
        write_text(folder / f"{name}.tex", table.latex(), force=force)
    write_text(
        folder / PAGE, render_page(made, pictures, result.notes, result.warnings), force=force
    )


def _picture(section: str, caption: str, figure: Figure) -> Picture:
    png, pdf = io.BytesIO(), io.BytesIO()
    # GetDist places its labels outside the figure. Ours lay themselves out, and once is enough.
    box = None if section == "goodness_of_fit" else "tight"
    figure.savefig(png, format="png", dpi=_DPI, bbox_inches=box, metadata={"Software": None})
    figure.set_layout_engine("none")
    figure.savefig(pdf, format="pdf", bbox_inches=box, metadata={"CreationDate": None})
    return Picture(section, caption, png.getvalue(), pdf.getvalue())
