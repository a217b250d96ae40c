import pytest

from tests.helpers import TINY, run, write_config

NAMES = ["a_b & <i>50%</i> | x", "../x", "=1+1", r"$x^$ \end{document} #~{", "<script>alert(1)</script>", "Größe 数"]


@pytest.fixture(scope="session")
def names():
    return NAMES


@pytest.fixture(scope="session")
def awkward(tmp_path_factory):
    """The folder of a run in which every name that a user can choose is one that some format would interpret."""
    folder = tmp_path_factory.mktemp("awkward")
    (folder / "figures.csv").write_text("data,method,spe_mean,spe_sd\n../x,lasso,1.3,0.2\n=1+1,lasso,1.3,0.2\n")
    ridges = [{"kind": "sklearn", "estimator": "tests.regressors.Ridge", "id": name} for name in NAMES[:4]]
    config = write_config(
        folder,
        name=NAMES[0],
        data=dict.fromkeys(NAMES[1:], TINY) | {NAMES[0]: TINY | {"snr": [1, 2]}},
        algorithms=[1, 3, {"kind": 3, "alpha_t": "scaled"}],
        penalties=["half", {"kind": "psi", "rho": [1, 2]}],
        baselines=["lasso", *ridges],
        report={"baseline": NAMES[2], "published": {"file": "figures.csv", "credit": NAMES[4]}},
        replicates=2,
        tuning={"size": 100},
        test_size=100,
    )
    run(config, folder / "out")
    return folder / "out"
