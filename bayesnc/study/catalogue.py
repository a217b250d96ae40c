"""The kinds of entry in `baselines`. A new kind is a class, and one more line here."""

from bayesnc.methods.base import Method
from bayesnc.methods.builtin.blend import Blend
from bayesnc.methods.builtin.concave import Concave
from bayesnc.methods.builtin.lasso import Lasso
from bayesnc.methods.builtin.least_squares import LeastSquares, Oracle
from bayesnc.methods.builtin.posterior import HorseshoeMean, PosteriorMean
from bayesnc.methods.builtin.rivals import (
    AdaptiveLasso,
    BestSubset,
    ElasticNet,
    RelaxedLasso,
    Ridge,
    SpikeSlabLasso,
    Stepwise,
)
from bayesnc.study.external.estimator import Estimator
from bayesnc.study.external.function import Function
from bayesnc.study.external.r import RFunction

BASELINES: dict[str, type[Method]] = {
    "lasso": Lasso,
    "ols": LeastSquares,
    "ridge": Ridge,
    "elastic_net": ElasticNet,
    "relaxed_lasso": RelaxedLasso,
    "adaptive_lasso": AdaptiveLasso,
    "stepwise": Stepwise,
    "best_subset": BestSubset,
    "spike_slab_lasso": SpikeSlabLasso,
    "horseshoe": HorseshoeMean,
    "mcp": Concave,
    "scad": Concave,
    "oracle": Oracle,
    "posterior": PosteriorMean,
    "blend": Blend,
    "sklearn": Estimator,
    "function": Function,
    "r": RFunction,
}
