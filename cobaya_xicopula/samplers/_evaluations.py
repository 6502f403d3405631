"""Evaluating the posterior at a batch of points, which the MPI ranks share."""

import numpy as np
from cobaya import mpi
from cobaya.model import LogPosterior, Model

from .._types import Array
from ._screening import Screening


class Evaluations:
    """Rows of log-priors, log-likelihoods and derived parameters.

    The first rank calls this with each batch, and ``finish`` at the end. The others ``serve``.
    """

    def __init__(self, model: Model, screening: Screening) -> None:
        self._model, self._screening = model, screening
        self._priors = len(model.prior)
        self._terms = self._priors + len(model.likelihood)
        self.columns = self._terms + len(model.parameterization.derived_params())
        #: How many points had a log-posterior of NaN or +inf.
        self.undefined = 0

    def __call__(self, points: Array, searching: bool) -> tuple[Array, Array]:
        """The log-posterior of each point, and its row. While ``searching``, both may be rough."""
        tasks = [(share, searching) for share in np.array_split(points, mpi.size())]
        rows = np.concatenate(mpi.gather(self._rows(*mpi.scatter(tasks))))
        logposts = rows[:, : self._terms].sum(axis=1)
        undefined = ~(logposts < np.inf)
        self.undefined += int(undefined.sum())
        return np.where(undefined, -np.inf, logposts), rows

    def serve(self) -> None:
        while (task := mpi.scatter()) is not None:
            mpi.gather(self._rows(*task))

    def finish(self) -> None:
        mpi.scatter([None] * mpi.size())

    def unpacked(self, row: Array) -> LogPosterior:
        logpriors, loglikes, derived = (
            x.tolist() for x in np.split(row, [self._priors, self._terms])
        )
        return LogPosterior(logpriors=logpriors, loglikes=loglikes, derived=derived)

    @mpi.sync_errors
    def _rows(self, points: Array, searching: bool) -> Array:
        self._screening.set_stage(searching=searching)
        rows = np.full((len(points), self.columns), -np.inf)
        for row, point in zip(rows, points, strict=True):
            result = self._model.logposterior(point)
            if result.logpost != -np.inf:
                row[: self._terms] = [*result.logpriors, *result.loglikes]
                row[self._terms :] = result.derived if len(result.derived) else np.nan
        return rows
