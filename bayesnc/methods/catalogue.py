"""The built-in kinds of method beside the paper's own. A new one is its file, and one more line here."""

from bayesnc.methods import (
    adaptive_lasso,
    blend,
    concave,
    elastic_net,
    lasso,
    least_squares,
    posterior,
    relaxed_lasso,
    ridge,
    spike_slab_lasso,
    stepwise,
)
from bayesnc.methods.base import Method

BUILT_IN: dict[str, type[Method]] = {
    "lasso": lasso.Lasso,
    "ols": least_squares.LeastSquares,
    "ridge": ridge.Ridge,
    "elastic_net": elastic_net.ElasticNet,
    "relaxed_lasso": relaxed_lasso.RelaxedLasso,
    "adaptive_lasso": adaptive_lasso.AdaptiveLasso,
    "stepwise": stepwise.Stepwise,
    "best_subset": stepwise.BestSubset,
    "spike_slab_lasso": spike_slab_lasso.SpikeSlabLasso,
    "horseshoe": posterior.HorseshoeMean,
    "mcp": concave.Concave,
    "scad": concave.Concave,
    "oracle": least_squares.Oracle,
    "posterior": posterior.PosteriorMean,
    "blend": blend.Blend,
}
