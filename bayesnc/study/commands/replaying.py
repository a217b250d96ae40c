"""Compute one replicate again, alone, and write its data and fits for other tools."""

import logging
import math
from contextlib import ExitStack
from pathlib import Path

import numpy as np

from bayesnc.methods.outcome import SETTINGS
from bayesnc.methods.source import Sample
from bayesnc.study.runner.replicate import Replicate
from bayesnc.study.runner.restoring import restore_study
from bayesnc.study.runner.task import Task
from bayesnc.study.runner.worker import message_of
from bayesnc.study.store.results import Results
from bayesnc.study.usercode.entry import close_sessions
from bayesnc.support.errors import FitError, InputError, RunError, listing
from bayesnc.support.files import csv_text, make_folder, write_atomically
from bayesnc.support.threads import one_thread

log = logging.getLogger(__name__)


def replay(
    folder: Path, data: str, number: int, out: Path, methods: list[str], holdouts: bool, allow_code: bool
) -> tuple[list[Path], int]:
    """Write the replicate's files, with every digit. Return them, and how many fits raised."""
    manifest = Results.manifest_of(folder)
    if not 1 <= number <= manifest.config.replicates:
        raise InputError(f"--replicate {number}: the study has replicates 1 to {manifest.config.replicates}")
    study = restore_study(manifest, allow_code, [data], methods)
    if len(study.data) > 1:
        raise InputError(f"{data!r} is a sweep; choose one of {listing(one.name for one in study.data)}")
    make_folder(out)
    task = Task.of(study, study.data[0], number)

    with one_thread(), ExitStack() as cleanup:
        cleanup.callback(close_sessions)
        replicate = Replicate(task)
        coefs = {}
        fits = []
        try:
            source = replicate.source
        except FitError as error:
            raise RunError(str(error)) from None
        for method in task.methods:
            try:
                fit = replicate.fit(method)
                fits.append({"status": fit.status, "intercept": fit.intercept, **replicate.score(fit), **fit.record})
                coefs[method.id] = np.full(len(source.terms), math.nan) if fit.coef is None else fit.coef
            except Exception as error:
                log.exception("%s raised", method.id)
                fits.append({"status": "error", "message": message_of(error)})
            fits[-1]["method"] = method.id
        samples = {"train": source.train}
        if holdouts:
            samples |= {"test": source.test.rows} | (
                {"validation": source.validation.rows} if task.sizes.validation else {}
            )

    target = task.table.target if task.table and task.table.target else "y"
    texts = {name: _sample_text(sample, [*source.terms, target]) for name, sample in samples.items()}
    if source.truth is not None:
        texts["truth"] = csv_text(("variable", "coefficient"), zip(source.terms, source.truth, strict=True), None)
    texts["coefficients"] = csv_text(("variable", *coefs), zip(source.terms, *coefs.values(), strict=True), None)
    columns = ("method", "status", *study.config.measures, "intercept", *SETTINGS, "message")
    texts["fits"] = csv_text((*columns, "noise_sd"), ([*map(fit.get, columns), source.noise_sd] for fit in fits), None)
    for name, text in texts.items():
        write_atomically(out / f"{name}.csv", text)
    return [out / f"{name}.csv" for name in texts], sum(fit["status"] == "error" for fit in fits)


def _sample_text(sample: Sample, header: list[str]) -> str:
    return csv_text(header, (row.tolist() for row in np.column_stack(sample[:2])), None)
