# SuSiE (Wang, Sarkar, Carbonetto and Stephens, 2020) as a method, at susieR's defaults: up to ten effects, and sets
# with 95% coverage whose columns are correlated by at least 0.5. The data reach it centred, or have no intercept.
library(susieR)

fit <- function(x, y, draws = 2000, ...) {
  model <- susie(x, y, intercept = FALSE, ...)
  b <- susie_get_posterior_samples(model, draws)$b
  ends <- apply(b, 1, quantile, c(0.025, 0.975), type = 1)
  list(
    coef = coef(model)[-1],
    selected = pmax(rowMeans(b > 0), rowMeans(b < 0)) >= 0.9,  # the rule by which our posterior selects
    lower = ends[1, ],
    upper = ends[2, ],
    inclusion_probability = model$pip,
    sets = model$sets$cs,
    converged = model$converged
  )
}
