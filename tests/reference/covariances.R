# Regenerates covariances.json. Run it in this folder: Rscript covariances.R
# Each answer is the standard error of the linear predictor at the rows of new.csv, which does not
# depend on how a smooth is parametrised.
suppressMessages({library(mgcv); library(sandwich); library(jsonlite)})
d <- read.csv("data.csv", stringsAsFactors = TRUE)
new <- read.csv("new.csv", stringsAsFactors = TRUE)
se <- function(X, V) unname(sqrt(rowSums((X %*% V) * X)))
families <- list(size = Gamma("log"), over = poisson(), normal = gaussian(),
                 loss = Tweedie(1.5, power(0)))

answers <- lapply(setNames(nm = names(families)), function(y) {
  d$y <- d[[y]]
  d$prior <- if (y %in% c("size", "normal")) d$w else 1
  smooth <- y ~ f + line + s(x, bs = "cr") + s(z, bs = "cr")
  m <- gam(smooth, families[[y]], d, prior, method = "REML")
  unweighted <- gam(smooth, families[[y]], d, method = "REML") # its sandwich ignores weights
  X <- predict(m, new, "lpmatrix")
  slopes <- m$db.drho[, 1:2]
  first_order <- m$Vp + slopes %*% solve(m$outer.info$hess)[1:2, 1:2] %*% t(slopes)
  found <- list(
    bayesian = se(X, vcov(m)), sandwich = se(X, vcov(unweighted, sandwich = TRUE)),
    first_order = se(X, first_order), unconditional = se(X, vcov(m, unconditional = TRUE)))

  # REML with the scale held at that of the scores, plus one standard error.
  family <- if (y == "over") quasipoisson() else families[[y]]
  for (round in 1:12) {
    slope <- m$family$mu.eta(m$linear.predictors)
    unit <- d$prior * slope / m$family$variance(fitted(m))
    squares <- (unit * (d$y - fitted(m)))^2
    held <- (sum(squares) + sqrt(sum((squares - mean(squares))^2))) / sum(unit * slope)
    m <- gam(smooth, family, d, prior, method = "REML", scale = held)
  }
  found$robust <- list(link = as.vector(predict(m, new)), edf = sum(m$edf))

  if (y != "loss") {
    g <- glm(y ~ f + line + x, families[[y]], d, prior, control = list(epsilon = 1e-12))
    found$glm_hc1 <- unname(vcovHC(g, "HC1"))
    found$glm_cluster <- unname(vcovCL(g, d$id, type = "HC0"))
  }
  found
})
write_json(answers, "covariances.json", digits = I(9), auto_unbox = TRUE)
