# One iteration of the published sweep in mgcv: the four severity models and the two Tweedie
# models, with their bands and premiums, and the iteration's share of the pooled bootstrap (two
# replicates for each of the four tests). The counts are fixed, so the two frequency models are
# fitted once, outside the timing.
#
#   Rscript benchmarks/iteration.R [iterations = 3] [beta_n = 0.1] [replicates = 2]
#
# It prints the CPU seconds of one iteration, as the median over the iterations.

suppressPackageStartupMessages(library(mgcv))

settings <- c(3, 0.1, 2)
given <- as.numeric(commandArgs(trailingOnly = TRUE))
settings[seq_along(given)] <- given
iterations <- settings[1]
beta_n <- settings[2]
replicates <- settings[3]

set.seed(1)
n <- 10000
book <- data.frame(x1 = abs(rnorm(n)), x2 = runif(n, 0, 4))
book$count <- rpois(n, exp(1 + 0.5 * book$x1 + sin(book$x2)))
claimed <- book$count > 0
claims <- book[claimed, ]
claim_mean <- with(claims, exp(1 + 2 * x1 + cos(x2) + sin(x2) + beta_n * count))

# The GLM and the GAM of the response y.
fit_pair <- function(y, rows, family, method, dependent = FALSE, weighted = FALSE) {
  rows$y <- y
  rows$w <- if (weighted) rows$count else 1
  knots <- list(x2 = seq(min(rows$x2), max(rows$x2), length.out = 20))
  lapply(c("x2", "s(x2, bs = 'cr', k = 20)"), function(term) {
    formula <- reformulate(c("x1", term, if (dependent) "count"), "y")
    gam(formula, family(), rows, weights = w, method = method, knots = knots)
  })
}

gamma_log <- function() Gamma(link = "log")
fit <- list(
  frequency = function(y) fit_pair(y, book, poisson, "GCV.Cp"),
  independent = function(y) fit_pair(y, claims, gamma_log, "GCV.Cp", weighted = TRUE),
  dependent = function(y) fit_pair(y, claims, gamma_log, "GCV.Cp", TRUE, TRUE),
  tweedie = function(y) fit_pair(y, book, tw, "REML")
)

draw_average <- function(mean, scale) {
  rgamma(length(mean), claims$count / scale, claims$count / scale / mean)
}
draw_severity <- function(null) draw_average(fitted(null), null$scale)
draw <- list(
  frequency = function(null) rpois(n, fitted(null)),
  independent = draw_severity,
  dependent = draw_severity,
  tweedie = function(null) {
    p <- null$family$getTheta(TRUE)
    mu <- fitted(null)
    number <- rpois(n, mu^(2 - p) / (null$scale * (2 - p)))
    rgamma(n, number * (2 - p) / (p - 1), scale = null$scale * (p - 1) * mu^(p - 1))
  }
)

frequency <- fit$frequency(book$count)
grid <- data.frame(x1 = 0, x2 = quantile(book$x2, (1:100 - 0.5) / 100), count = 0)
at_no_claim <- transform(book, count = 0)

iteration <- function() {
  average <- draw_average(claim_mean, 0.1)
  total <- numeric(n)
  total[claimed] <- average * claims$count
  pairs <- list(
    independent = fit$independent(average),
    dependent = fit$dependent(average),
    tweedie = fit$tweedie(total)
  )
  for (name in names(pairs)) {
    for (model in pairs[[name]]) {
      summary(model)
      AIC(model)
      predict(model, grid, type = "terms", se.fit = TRUE)
      if (name != "tweedie") predict(model, at_no_claim, type = "response")
    }
    anova(pairs[[name]][[1]], pairs[[name]][[2]], test = "F")
  }
  pairs$frequency <- frequency
  for (name in names(pairs)) {
    for (replicate in seq_len(replicates)) fit[[name]](draw[[name]](pairs[[name]][[1]]))
  }
}

seconds <- replicate(iterations, sum(system.time(iteration())[c("user.self", "sys.self")]))
cat(median(seconds), "\n")
