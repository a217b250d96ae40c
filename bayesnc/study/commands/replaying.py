"""Compute one replicate again, alone, and write its data, its fits and a page that looks inside them."""

import logging
import math
from contextlib import ExitStack
from pathlib import Path

import numpy as np

from bayesnc.methods.inspection import Inspection
from bayesnc.study.config import SETTINGS
from bayesnc.study.report.replicate import inspection_texts, render_replicate
from bayesnc.study.runner.identity import restore_study
from bayesnc.study.runner.replicate import Replicate, message_of
from bayesnc.study.runner.task import Task
from bayesnc.study.store.results import MANIFEST, Manifest
from bayesnc.study.usercode.entry import close_sessions
from bayesnc.support.errors import FitError, InputError, RunError, listing
from bayesnc.support.files import PAGE, csv_text
from bayesnc.support.machine import one_thread
from bayesnc.support.output import Output

log = logging.getLogger(__name__)


def replay(
    folder: Path, data: str, number: int, out: Path, methods: list[str], holdouts: bool, allow_code: bool
) -> tuple[list[Path], int]:
    """Write the replicate's files, with every digit. Return them, and how many fits raised."""
    manifest = Manifest.load(folder)
    if not 1 <= number <= manifest.config.replicates:
        raise InputError(f"--replicate {number}: the study has replicates 1 to {manifest.config.replicates}")
    study = restore_study(manifest, allow_code, [data], methods)
    if len(study.data) > 1:
        raise InputError(f"{data!r} is a sweep; choose one of {listing(point.name for point in study.data)}")
    parts = ("train", "test", "validation")[: 3 if holdouts else 1]
    names = [f"{start}{part}{end}.csv" for part in parts for start in ("", "validated_") for end in ("", "_weights")]
    signs = {"fits.csv": rb"\Amethod,status,[^\n]*noise_sd", "coefficients.csv": rb"\Avariable,"}
    page = "replicate.html" if (out / MANIFEST).exists() else PAGE  # a run's folder has a page of its own
    signs |= dict.fromkeys(("candidates.csv", "path.csv"), rb"\Amethod,candidate,")
    signs |= {"trace.csv": rb"\Amethod,iteration,", page: b"How each method was tuned"}
    output = Output(out, "replay", [*signs, "truth.csv", *names], signs, study.inputs).open()
    task = Task.of(study, study.data[0], number)

    coefs, fits = {}, {}
    inspections: dict[str, Inspection] = {}
    texts: dict[str, str] = {}
    with one_thread(), ExitStack() as cleanup:
        cleanup.callback(close_sessions)
        for part in sorted(task.by_draw(), key=lambda part: part.sizes.validation):
            replicate = Replicate(part, inspects=True)
            try:
                source = replicate.source
            except FitError as error:
                raise RunError(str(error)) from None
            for method in part.methods:
                try:
                    fit = replicate.fit(method)
                    row = {"status": fit.status, "intercept": fit.intercept, **replicate.score(fit), **fit.record}
                    coefs[method.id] = np.full(len(source.terms), math.nan) if fit.coef is None else fit.coef
                except Exception as error:
                    log.exception("%s raised", method.id)
                    row = {"status": "error", "message": message_of(error)}
                fits[method.id] = row | {"method": method.id, "noise_sd": source.noise_sd}
            inspections |= replicate.inspections
            for name, text in _data_texts(replicate, holdouts).items():
                # Methods that are tuned on a validation set may have had other rows than the rest.
                texts[name if texts.get(name, text) == text else f"validated_{name}"] = text

    ids = [method.id for method in task.methods if method.id in coefs]
    by_term = zip(source.terms, *(coefs[name] for name in ids), strict=True)
    texts["coefficients"] = csv_text(("variable", *ids), by_term, None)
    columns = ("method", "status", *study.config.measures, "intercept", *SETTINGS, "message", "noise_sd")
    texts["fits"] = csv_text(columns, (map(fits[method.id].get, columns) for method in task.methods), None)
    inspections = {name: inspections[name] for name in ids if name in inspections}
    files = {f"{name}.csv": text for name, text in (texts | inspection_texts(inspections, source.terms)).items()}
    title = f"{study.config.name}: replicate {number} of {study.data[0].name}"
    files[page] = render_replicate(title, task.methods, inspections, fits, source)
    for name, text in files.items():
        output.write(name, text)
    return [out / name for name in files], sum(row["status"] == "error" for row in fits.values())


def _data_texts(replicate: Replicate, holdouts: bool) -> dict[str, str]:
    """Return the text of each file of a replicate's data, by its name: the rows, any weights, and any truth."""
    source, task = replicate.source, replicate.task
    parts = {"train": source.train}
    if holdouts:
        parts |= {"test": source.test.rows} | ({"validation": source.validation.rows} if task.sizes.validation else {})
    header = [*source.terms, task.table.target if task.table and task.table.target else "y"]
    texts = {}
    for name, rows in parts.items():
        texts[name] = csv_text(header, (row.tolist() for row in np.column_stack([rows.X, rows.y])), None)
        if rows.weights is not None:
            texts[f"{name}_weights"] = csv_text(["weight"], rows.weights[:, None].tolist(), None)
    if source.truth is not None:
        texts["truth"] = csv_text(("variable", "coefficient"), zip(source.terms, source.truth, strict=True), None)
    return texts
