"""The built-in kinds of method beside the paper's own. A new one is its file, and one more line here."""

from bayesnc.methods.adaptive_lasso import AdaptiveLasso
from bayesnc.methods.base import Method
from bayesnc.methods.blend import Blend
from bayesnc.methods.concave import Concave
from bayesnc.methods.elastic_net import ElasticNet
from bayesnc.methods.lasso import Lasso
from bayesnc.methods.least_squares import LeastSquares, Oracle
from bayesnc.methods.posterior import HorseshoeMean, PosteriorMean
from bayesnc.methods.relaxed_lasso import RelaxedLasso
from bayesnc.methods.ridge import Ridge
from bayesnc.methods.spike_slab_lasso import SpikeSlabLasso
from bayesnc.methods.stepwise import BestSubset, Stepwise

BUILT_IN: dict[str, type[Method]] = {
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
}
