"""From a manifest back to a study that can be computed."""

from collections.abc import Sequence

from bayesnc.study.config.data_models import DataFile
from bayesnc.study.config.fields import KeyProblem
from bayesnc.study.identity import design_key
from bayesnc.study.loading import read_data_file
from bayesnc.study.plan import Study
from bayesnc.study.store.manifest import Manifest
from bayesnc.support.errors import InputError, listing


def restore_study(manifest: Manifest, allow_code: bool, data: Sequence[str] = (), methods: Sequence[str] = ()) -> Study:
    """The study that was run, or part of it, with its data files read again and checked to be unchanged."""
    study = Study.select(manifest.config, data or list(manifest.data), methods or list(manifest.methods))
    if study.externals and not allow_code:
        paths = listing(method.estimator for method in study.externals)
        raise InputError(f"recomputing this run would import and run {paths}; pass --allow-code if you trust it")
    for method in study.externals:
        from bayesnc.study.compute.external import check_external

        try:
            check_external(method)
        except KeyProblem as problem:
            raise InputError(str(problem)) from None
    for one in study.data:
        if isinstance(one.model, DataFile):
            design = study.designs[one.name] = read_data_file(one.model, study.config)
            if one.name not in manifest.files or design_key(design) != manifest.files[one.name].key:
                raise InputError(f"{one.model.file}: these are not the data that the run read")
    return study
