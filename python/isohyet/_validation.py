"""Scores of the methods."""

import json
from collections.abc import Sequence
from typing import Any, Literal

import pandas as pd

from ._errors import InputError
from ._job import Job, report
from ._request import Data, Networks, Request, Table


def validate(
    *,
    links: Networks | None = None,
    gauges: Networks | None = None,
    radar: Networks | None = None,
    time: Table | None = None,
    grid: Table | None = None,
    mapping: Table | str | None = None,
    merging: Table | str | None = None,
    reference: Data | Table | None = None,
    folds: int | Literal["leave-one-out"] | None = None,
    withhold: str | None = None,
    methods: Sequence[str] = (),
    threads: int | None = None,
    progress: bool | None = None,
) -> pd.DataFrame:
    """Score the methods of mapping and merging against sensors that they have not seen.

    Parameters
    ----------
    links, gauges, radar, time, grid, mapping, merging, threads, progress
        As for `run`.
    reference
        Gauges that are no input of the run, given like one network of ``gauges``. Without them, sensors of
        the run are withheld from it.
    folds
        The sensors are dealt into this many groups, by default 5, and each is withheld in turn.
    withhold
        ``"gauges"``, ``"links"`` or the name of a network. By default trusted gauges, else any, else links.
    methods
        Those to score beside the configured one, radar alone and ground alone, like ``"idw/additive"``.
        By default all.

    Returns
    -------
    pandas.DataFrame
        A row for each method, the configured one first. Errors are in mm per ``interval``; gauges whose
        records are longer than the step get rows of their own. ``attrs["networks"]`` lists what each network
        adds.

    Raises
    ------
    InputError
        If the data or a setting cannot be used, or there is nothing to score against.

    Examples
    --------
    >>> isohyet.validate(links=cml, radar=composite, reference=stations).rmse
    """
    if reference is not None and (folds is not None or withhold is not None):
        raise InputError("reference: nothing is withheld beside it; leave out `folds` and `withhold`")
    if folds not in (None, "leave-one-out") and not (isinstance(folds, int) and 2 <= folds < 2**32):
        raise InputError(f'folds: give a whole number from 2 on, or "leave-one-out", not {folds!r}')
    request = Request.of(
        links=links, gauges=gauges, radar=radar, time=time, grid=grid, mapping=mapping, merging=merging
    )
    table = None if reference is None else json.dumps(request.network(reference, "gauges", "reference"))
    count = None if isinstance(folds, str) else folds or 5
    names = [methods] if isinstance(methods, str) else list(methods)
    job = Job(request, threads, progress)
    scores = json.loads(
        job.call(lambda control: job.engine.validate(control, count, table, withhold, names), "Validating")
    )
    tables = [scores, *scores.get("longer", [])]
    frame = pd.DataFrame([_row(row, one["step"]) for one in tables for row in one["rows"]]).set_index(
        "method"
    )
    networks = [_contribution(network, one["step"]) for one in tables for network in one.get("networks", [])]
    frame.attrs.update(scheme=scores["scheme"], skipped=scores["skipped"], networks=networks)
    frame.attrs.update(report(job.notes()))
    return frame


def _row(row: dict[str, Any], interval: str) -> dict[str, Any]:
    scores = {**row["scores"], "in_band": row["coverage"]}
    figures = ("rmse", "mae", "relative_bias", "pearson", "spearman", "in_band")
    return {
        "method": row["name"],
        "interval": interval,
        "count": scores["count"],
        **{name: _figure(scores[name]) for name in figures},
        **scores["contingency"],
    }


def _contribution(network: dict[str, Any], interval: str) -> dict[str, Any]:
    return {
        "network": network["name"],
        "interval": interval,
        "rmse_with": _figure(network["with"]["rmse"]),
        "rmse_without": _figure(network["without"]["rmse"]),
        "relative_bias_without": _figure(network["without"]["relative_bias"]),
        "uncovered": network["uncovered"],
    }


def _figure(score: float | None) -> float:
    return float("nan") if score is None else score
