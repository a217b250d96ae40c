"""R's lists and workspaces: which members are read, and that `predict` reads the same."""

import io
import json

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

from bayesnc import InputError
from bayesnc.tables.design import read_design
from bayesnc.tables.rows import Reading
from tests.helpers import cli, needs_r
from tests.tables.writers import in_r

pytestmark = needs_r("Matrix")

FILES = """
library(Matrix); set.seed(1)
x <- matrix(rnorm(36), 12, dimnames = list(NULL, c('a', 'b', 'c'))); y <- drop(x %*% 1:3); d <- data.frame(x, y)
z <- rnorm(12); K <- tcrossprod(x); xtest <- -x; ytest <- -y; Y <- cbind(y, z); one <- cbind(y); d2 <- -d
saveRDS(list(x = x, y = y, group = 1:3, f = sum), 'plain')
saveRDS(list(x = x, lab = data.frame(y, z)), 'responses')
saveRDS(list(x = x, y = y, z = z), 'vector')
saveRDS(list(x = x, y = y, testosterone = z, newborn = z^2, validity = z^3, testX = xtest, newdata = -x), 'hormones')
saveRDS(list(x = x, y = y, K = K), 'kinship')
saveRDS(list(xtest = xtest, ytest = ytest, x = x, y = y), 'parts')
saveRDS(list(test = list(x = xtest, y = ytest), train = list(x = x, y = y)), 'nested')
saveRDS(list(x = x, y = unname(Y)), 'matrix')
oils <- data.frame(x = I(x), Y = I(Y)); saveRDS(oils, 'frame of matrices'); save(oils, file = 'oils')
saveRDS(data.frame(d, b.sq = x[, 2]^2, m = I(x^3)), 'dotted')
save(d, z, d2, file = 'table'); save(x, one, file = 'one column')
key <- as.raw(1:9); later <- (function(unused) function() 1)(d); model <- lm(y ~ a, d); base <- .BaseNamespaceEnv
compiled <- compiler::cmpfun(function(n) { f <- function(k) k + n; for (i in 1:n) f(c(i, n = i)) })
package <- as.environment('package:stats'); z3 <- 1i; cube <- array(0, c(12, 2, 2)); s4 <- getClass('numeric')
for (k in 1:600) assign(paste0('k', k), k)
odd <- c('key', 'later', 'model', 'base', 'compiled', 'package', 'z3', 'cube', 's4', paste0('k', 1:600), 'd')
suppressWarnings({save(list = odd, file = 'odd'); save(list = odd, file = 'odd text', ascii = TRUE, version = 2)})
t <- d
t$seen <- strptime(sprintf('1970-01-%02d 12', 1:12), '%Y-%m-%d %H', tz = 'UTC'); t$g <- addNA(factor(c('u', NA)))
t$h <- structure(rep(c('p', 'q', 'z'), 4),
  labels = c(Paid = 'p', Quit = 'q'), na_values = 'z', class = 'haven_labelled')
saveRDS(t, 'types')
s <- Matrix(x * (x > 0), sparse = TRUE); square <- crossprod(t(s))
kinds <- list(s, as(s, 'TsparseMatrix'), as(s, 'RsparseMatrix'), Matrix(as.matrix(s), sparse = FALSE),
  s > 0, as(s, 'nMatrix'), square)
for (k in 1:7) saveRDS(list(x = kinds[[k]], y = y, plain = as.matrix(kinds[[k]]) * 1), paste('sparse', k))
"""
X = ["x.a", "x.b", "x.c"]


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    in_r(FILES, folder := tmp_path_factory.mktemp("r"))
    return folder


def read(path, target="y", sheet=None, **selection):
    return read_design(path, Reading(target, missing="impute", sheet=sheet, **selection))


@pytest.mark.parametrize(
    ("name", "options", "terms", "said"),
    [
        ("plain", {}, X, ["'x' is used", "'group' is left out (3 rows, not 12)", "'f' is left out (no data)"]),
        ("responses", {}, X, ["left out as responses (--keep lab "]),
        ("responses", {"keep": ["lab"]}, [*X, "z"], []),
        ("responses", {"target": "lab.y"}, X, []),
        ("vector", {}, [*X, "z"], ["another response, pass --drop z"]),
        ("vector", {"drop": ["x"]}, ["z"], ["'x' is left out (dropped)"]),
        ("vector", {"drop": ["x.b"], "unpenalized": ["z"]}, ["x.a", "x.c", "z"], []),
        ("kinship", {}, X, ["symmetric", "--keep K"]),
        ("kinship", {"keep": ["K"]}, X + [f"K.{j}" for j in range(1, 13)], []),
        ("parts", {}, X, ["'xtest' is left out (it seems to belong to another part"]),
        ("parts", {"target": "ytest"}, ["xtest.a", "xtest.b", "xtest.c"], []),
        ("hormones", {}, [*X, "testosterone", "newborn", "validity"], ["'testX' is left out", "'newdata' is left out"]),
        ("nested", {}, X, ["read the list 'train'; --sheet test"]),
        ("matrix", {"target": "y.1"}, X, []),
        ("frame of matrices", {"target": "Y.y"}, X, ["responses"]),
        ("oils", {}, X, ["responses"]),
        ("table", {}, list("abc"), ["--keep z", "'d2' is left out (it has the target too"]),
        ("table", {"keep": ["z"]}, list("abcz"), []),
        ("one column", {"target": "one"}, X, []),
        ("odd", {}, list("abc"), []),
        ("odd text", {}, list("abc"), []),
    ],
)
def test_the_predictors(files, name, options, terms, said):
    design = read(files / name, **options)
    assert design.terms == terms and all(words in " ".join(design.notes) for words in said), design.notes
    if len(terms) == 3 and "z" not in terms:
        assert pytest.approx(design.y) == design.X @ [1, 2, 3]


def test_a_name_takes_a_matrix_whole_but_no_column_that_only_begins_with_it(files):
    assert read(files / "dotted", drop=["b"]).terms == ["a", "c", "b.sq", "m.a", "m.b", "m.c"]
    assert read(files / "dotted", drop=["m"]).terms == ["a", "b", "c", "b.sq"]


def test_a_matrix_of_responses_says_what_to_pass(files):
    with pytest.raises(InputError, match=r"'y' has 2 columns; pass --target y.1 or --target y.2"):
        read(files / "matrix")


def test_times_a_level_for_na_and_a_text_that_means_missing(files):
    design = read(files / "types", keep=["seen"])
    assert design.terms[3:] == ["seen", "g=u", "h=Quit"]
    np.testing.assert_array_equal(design.X[:3, 3:], [[0.5, 1, 0], [1.5, 0, 1], [2.5, 1, np.nan]])


@pytest.mark.parametrize("kind", range(1, 8))
def test_each_kind_of_matrix_has_rs_own_values(files, kind):
    design = read(files / f"sparse {kind}", keep=["x", "plain"])
    assert sparse.issparse(design.X)
    np.testing.assert_array_equal(*np.hsplit(design.X.toarray(), 2))


@pytest.mark.parametrize("seed", range(2))
def test_a_random_table_gives_one_model_however_r_saves_it(tmp_path, seed):
    in_r(
        f"""set.seed({seed}); n <- sample(25:40, 1); p <- sample(2:6, 1)
        x <- matrix(rexp(n * p) * rbinom(n * p, 1, 0.5), n, dimnames = list(NULL, paste0('v', 1:p)))
        g <- factor(sample(c('u', 'v', 'w'), n, TRUE)); y <- 3 * x[, 1] + 2 * (g == 'v') + rnorm(n) / 3; y[2] <- NA
        k <- 1:3; f <- function() k; raw <- as.raw(k)
        saveRDS(data.frame(x = x, g, y), 'frame'); saveRDS(list(k = k, y = y, x = x, f = f, g = g), 'list')
        save(raw, x, g, f, y, k, file = 'workspace')
        saveRDS(list(g = g, y = y, raw = raw, x = Matrix::Matrix(x, sparse = TRUE)), 'sparse')""",
        tmp_path,
    )
    names, models, predictions = ("frame", "list", "workspace", "sparse"), [], []
    for name in names:
        done = cli("fit", tmp_path / name, "--target", "y", "--folds", 2, "--json", "--out", tmp_path / f"{name}.m")
        models.append(json.loads(done.stdout)["coefficients"])
        texts = (cli("predict", tmp_path / f"{name}.m", tmp_path / other).stdout for other in names)
        predictions += [pd.read_csv(io.StringIO(text))["prediction"].tolist() for text in texts]
    assert models[0]["x.v1"] == pytest.approx(3, abs=0.3)
    assert all(model == pytest.approx(models[0], abs=1e-8) for model in models)
    assert all(own == pytest.approx(predictions[0], abs=1e-7) for own in predictions)
