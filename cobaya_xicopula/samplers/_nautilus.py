"""A Cobaya sampler over the nautilus library."""

import math
import re
import time
from dataclasses import asdict
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
from cobaya import mpi
from cobaya.collection import SampleCollection
from cobaya.sampler import Sampler

from .._cobaya import logging_bad_input
from .._cobaya.internals import may_change_at_resume
from .._emulator.theory.emulator import emulators_in
from .._errors import InputError
from .._types import Array
from ._cube import CubeMap
from ._evaluations import Evaluations
from ._evidence import EXTENSION, JOINT_NOTE, Evidence, log_prior_integral
from ._screening import Screening, joint_likelihoods
from ._search import Search, Settings

_CHECKPOINT = ".nautilus.hdf5"
# The lightest rows are left out of the chain, up to this share of its weight.
_NEGLIGIBLE = 1e-6
_CHECKED, _SAME_LOGP = 30, 1.0


class Nautilus(Sampler):
    """Importance nested sampling, which gives a weighted chain and the evidence.

    Name it ``cobaya_xicopula.Nautilus`` in the ``sampler`` block. It works with any likelihood.
    ``cobaya-doc cobaya_xicopula.Nautilus`` lists its options.
    """

    n_eff: float
    n_live: int | None
    f_live: float
    n_networks: int | None
    nautilus_options: dict[str, Any] | None
    screen_far_points: bool
    max_evaluations: float
    checkpoint_seconds: float

    def initialize(self) -> None:
        with logging_bad_input(self.log):
            self._settings = Settings.of(self, self.model.prior.d(), mpi.size())
        self._cube_map = CubeMap(self.model.prior)
        self._screening = Screening(self.model, wanted=self.screen_far_points)
        self._evaluations = Evaluations(self.model, self._screening)
        self._collection: SampleCollection | None = None
        self._evidence: Evidence | None = None
        for emulator in emulators_in(self.model).values():
            emulator.expect_far_points()
        if absorbed := self._cube_map.absorbed:
            self.mpi_info("Drawing directly from the Gaussian priors %s.", ", ".join(absorbed))

    def run(self) -> None:
        """Sample until there are ``n_eff`` effective samples, and write the chain and ln Z."""
        with mpi.ProcessState(self):
            if mpi.is_main_process():
                with logging_bad_input(self.log):
                    self._lead()
                self._evaluations.finish()
            else:
                with self._screening:
                    self._evaluations.serve()
            self._collection, self._evidence = mpi.share((self._collection, self._evidence))

    def samples(
        self, combined: bool = False, skip_samples: float = 0, to_getdist: bool = False
    ) -> Any:
        """The weighted samples, or None if the run has stopped before it had any.

        Parameters
        ----------
        combined
            Has no effect, as every MPI rank holds all samples.
        skip_samples
            Has no effect, as there is no burn-in.
        to_getdist
            Whether to return GetDist's ``MCSamples`` in place of Cobaya's ``SampleCollection``.
        """
        if self._collection is not None and to_getdist:
            samples = self._collection.to_getdist()
            samples.setSampler("nested")
            return samples
        return self._collection

    def products(self, **options: Any) -> dict[str, Any]:
        """The samples as ``sample``, with ``logZ``, ``logZstd`` and the rest of ``PREFIX.logZ``.

        Parameters
        ----------
        **options
            As for ``samples``.
        """
        evidence = asdict(self._evidence) if self._evidence else {}
        return {"sample": self.samples(**options), **evidence}

    def get_version(self) -> str:
        """The version of the nautilus library."""
        return version("nautilus-sampler")

    @classmethod
    def output_files_regexps(
        cls, output: Any, info: Any = None, minimal: bool = False
    ) -> list[Any]:
        """The files of a run, which Cobaya looks for on resuming and deletes on ``--force``."""
        endings = [_CHECKPOINT] if minimal else [_CHECKPOINT, EXTENSION]
        own = [re.compile(re.escape(_file(output, ending).name) + "$") for ending in endings]
        return [(pattern, None) for pattern in (output.collection_regexp(name=None), *own)]

    def _lead(self) -> None:
        checkpoint = _file(self.output, _CHECKPOINT) if self.output else None
        resuming = self.output is not None and self.output.is_resuming()
        search = Search(self._log_ratio, self._settings, checkpoint if resuming else None)
        search.check_columns(self._evaluations.columns)
        of_prior, prior_error = log_prior_integral(
            self.model.prior, self._cube_map, self._settings.integrate
        )
        start, converged = time.monotonic(), False
        with self._screening:
            while not converged and search.evaluations < self.max_evaluations:
                # Early checkpoints are small, so they may come more often.
                seconds = min(self.checkpoint_seconds, 1 + time.monotonic() - start)
                converged = search.advance(seconds, self.max_evaluations)
                if checkpoint:
                    search.save(checkpoint)
                self.log.info("%s", search.status())
        if count := self._evaluations.undefined:
            self.log.warning("The posterior was NaN or +inf at %d points, which count as 0.", count)
        if not search.is_converged:
            self.log.warning(
                "Stopped at max_evaluations, before convergence. Raise it, and resume the run."
            )
        if not search.has_samples:
            return
        if self._screening.likelihoods:
            self._check_screening(*search.samples())
        self._collection = self._chain(*search.samples())
        self._evidence = evidence = Evidence(
            logZ=search.log_integral - of_prior,
            logZstd=math.hypot(search.effective_samples**-0.5, prior_error),
            log_prior_integral=of_prior,
            effective_samples=search.effective_samples,
            evaluations=search.evaluations,
            converged=search.is_converged,
            note=JOINT_NOTE if joint_likelihoods(self.model) else None,
        )
        if self.output:
            evidence.write(_file(self.output, EXTENSION))
        self.log.info(
            "ln Z = %.3f +/- %.3f. %s", evidence.logZ, evidence.logZstd, evidence.note or ""
        )

    def _log_ratio(self, cube: Array, searching: bool) -> tuple[Array, Array]:
        """What nautilus takes for the likelihood: the posterior over the density of the draws."""
        points, log_density = self._cube_map(cube)
        logposts, rows = self._evaluations(points, searching)
        return logposts - log_density, rows

    def _chain(self, cube: Array, weights: Array, rows: Array) -> SampleCollection:
        order = np.argsort(weights)
        kept = order[np.cumsum(weights[order]) > _NEGLIGIBLE * weights.sum()]
        # In a random order, a burn-in dropped out of habit costs samples but biases nothing.
        kept = np.random.default_rng(0).permutation(kept)
        collection = SampleCollection(self.model, self.output, name="1", sample_type="nested")
        points, _ = self._cube_map(cube[kept])
        for point, weight, row in zip(
            points, weights[kept] / weights.max(), rows[kept], strict=True
        ):
            collection.add(point, logpost=self._evaluations.unpacked(row), weight=weight)
        collection.out_update()
        return collection

    def _check_screening(self, cube: Array, weights: Array, rows: Array) -> None:
        """Evaluate some draws of the posterior again, now with the density itself."""
        drawn = np.random.default_rng(0).choice(len(cube), _CHECKED, p=weights / weights.sum())
        for point, row in zip(self._cube_map(cube[drawn])[0], rows[drawn], strict=True):
            exact = self.model.logposterior(point, cached=False).logpost
            if not abs(exact - self._evaluations.unpacked(row).logpost) < _SAME_LOGP:
                raise InputError(
                    "The posterior reaches points that fit one data set so badly that its density "
                    "was only estimated. Check why the data disagree. To sample it all the same, "
                    "start again with screen_far_points: false."
                )


def _file(output: Any, ending: str) -> Path:
    """An output that is a folder has files without a prefix, and so without the first dot."""
    return Path(output.folder, output.prefix + ending if output.prefix else ending[1:])


may_change_at_resume(Nautilus, "n_eff", "f_live", "max_evaluations", "checkpoint_seconds", "seed")
