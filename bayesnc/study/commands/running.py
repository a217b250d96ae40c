"""Run a study, from its config to its report."""

import logging
import re
from collections.abc import Sequence
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Literal

from bayesnc.study.loading import load_study
from bayesnc.study.plan import Study
from bayesnc.study.runner.execution import Resources, run_study
from bayesnc.study.store.folder import claim
from bayesnc.support.clock import Progress
from bayesnc.support.errors import InputError, first_few
from bayesnc.support.files import PAGE, file_name
from bayesnc.support.output import Output

if TYPE_CHECKING:
    import pandas as pd

    from bayesnc.study.report.summary import Summary

log = logging.getLogger(__name__)


def run(
    config: str | PathLike[str],
    *,
    out: str | PathLike[str] | None = None,
    jobs: int | None = None,
    replicates: int | None = None,
    seed: int | None = None,
    data: str | Sequence[str] = (),
    methods: str | Sequence[str] = (),
    fresh: bool = False,
    shard: str | None = None,
    backend: Literal["local", "dask"] = "local",
    scheduler: str | None = None,
    settings: str | Sequence[str] = (),
) -> "pd.DataFrame":
    """Run a study as `bayesnc run` does.

    A failed fit is a result: it is logged as a warning, and counted in the `failures` column.

    Parameters
    ----------
    config : str or path
        The study's YAML file.
    out : str or path, default=None
        The folder for the results. None is results/<the study's name>.
    jobs : int, default=None
        How many worker processes. None is as many as the cores and the memory allow.
    replicates : int, default=None
        Overrides the config's.
    seed : int, default=None
        Overrides the config's.
    data : str or sequence of str, default=()
        Run only these data models.
    methods : str or sequence of str, default=()
        Run only the methods with these ids.
    fresh : bool, default=False
        Whether to compute again what the folder already holds.
    shard : str, default=None
        One part of the replicates, such as "2/8", for `bayesnc report` to merge.
    backend : {"local", "dask"}, default="local"
        Where the replicates run.
    scheduler : str, default=None
        The address of a Dask scheduler. None starts a local cluster.
    settings : str or sequence of str, default=()
        Changes to the config, as `--set` takes them, such as "data.S.snr=1".

    Returns
    -------
    DataFrame
        The study's summary.csv, with a row for each data set and method.

    Raises
    ------
    InputError
        If the config or an argument cannot be used.
    RunError
        If the run cannot finish.

    Examples
    --------
    >>> import bayesnc, pathlib
    >>> design = "{n: 30, p: 8, snr: 3, coefficients: {kind: ones, s: 2}}"
    >>> _ = pathlib.Path("small.yaml").write_text(f"{{data: {{A: {design}}}, baselines: [lasso, oracle]}}")
    >>> bayesnc.run("small.yaml", replicates=3, jobs=1)["method"].tolist()
    ['lasso', 'oracle']
    """
    names, ids, settings = ([own] if isinstance(own, str) else own for own in (data, methods, settings))
    study = load_study(Path(config), replicates, seed, names, ids, import_code=True, settings=settings)
    folder = None if out is None else Path(out)
    return run_and_report(study, folder, Resources(jobs, backend, scheduler), fresh, shard, None).frame


def run_and_report(
    study: Study, out: Path | None, resources: Resources, fresh: bool, shard: str | None, progress: Progress | None
) -> "Summary":
    """Compute what is not yet stored, and write the results and their report."""
    resources.check()
    part = None if shard is None else _parse_shard(shard, study.config.replicates)
    folder = Path("results") / file_name(study.config.name)
    folder = out or (folder if part is None else folder / "shard-{}-of-{}".format(*part))
    with claim(folder, study, fresh) as output:
        run_study(study, folder, part, resources, progress).save(output)
        return report_on(output)


def report_on(output: Output) -> "Summary":
    """Write a claimed folder's report, and log its warnings."""
    # Imported late: workers start sooner if this process has not yet loaded pandas and matplotlib.
    from bayesnc.study.report.findings import warnings
    from bayesnc.study.report.writer import write_report

    summary = write_report(output)
    found = warnings(summary)
    for warning in first_few(found, 10, "and {} more, which the report lists"):
        log.warning("%s", warning)
    log.info("wrote %s and the files beside it", output.folder / PAGE)
    return summary


def _parse_shard(text: str, replicates: int) -> tuple[int, int]:
    parts = re.fullmatch(r"\s*(\d{1,9})\s*/\s*(\d{1,9})\s*", str(text))
    if parts is None or not 1 <= int(parts[1]) <= int(parts[2]):
        raise InputError(f"--shard must be I/N with I from 1 to N, as in 2/8, not {text!r}")
    if int(parts[1]) > replicates:
        raise InputError(f"--shard {text} would be empty: the study has only {replicates} replicates")
    return int(parts[1]), int(parts[2])
