# Regenerates awkward.json. Run it in this folder: Rscript awkward.R
suppressMessages({library(mgcv); library(jsonlite)})
d <- read.csv("data.csv", stringsAsFactors = TRUE)
new <- read.csv("new.csv", stringsAsFactors = TRUE)
derived <- function(rows) transform(rows, rank = ordered(f, c("b", "c", "a")), year = 2005 + floor(3.75 * x))
d <- transform(derived(d), n = trials + count + 1)
d$share <- d$trials / d$n
new <- derived(new)

answers <- function(m) {
  p <- predict(m, new, se.fit = TRUE)
  found <- list(link = as.vector(p$fit), se = as.vector(p$se.fit), deviance = m$deviance,
                null_deviance = m$null.deviance, loglik = as.vector(logLik(m)))
  if (!inherits(m, "gam")) return(c(found, list(coef = I(unname(coef(m))), coef_se = I(unname(sqrt(diag(vcov(m))))))))
  s <- summary(m)
  c(found, list(criterion = as.vector(m$gcv.ubre), smooth_edf = I(as.numeric(s$edf)),
                smooth_p = I(as.numeric(s$s.pv))))
}
control <- gam.control(epsilon = 1e-10, newton = list(conv.tol = 1e-9))
smooth <- function(formula, family, method = "REML", ...) {
  answers(gam(formula, family, d, method = method, control = control, ...))
}
linear <- function(formula, family) answers(glm(formula, family, d, control = list(epsilon = 1e-10)))

# R's predict() fails on raw powers of a year, so all but the coefficients are from a shifted one.
in_years <- function(terms) {
  raw <- glm(as.formula(paste("count ~", terms)), poisson(), d)
  found <- linear(as.formula(paste("count ~", gsub("year", "I(year - 2012)", terms))), poisson())
  modifyList(found, list(coef = unname(coef(raw)), coef_se = unname(sqrt(diag(vcov(raw))))))
}

# Claims with a long tail: inverse Gaussian for an odd seed, and lognormal for an even one.
long_tailed <- function(seed) {
  set.seed(seed)
  mu <- exp(7 + 0.5 * sin(2 * d$z))
  y <- if (seed %% 2) statmod::rinvgauss(600, mu, shape = 300) else mu * rlnorm(600, 0, 1.2)
  d$y <- signif(y, 4)
  fit <- function(...) answers(gam(y ~ s(z, k = 6, bs = "cr") + s(u, k = 6, bs = "cr"),
                                   inverse.gaussian("log"), d, control = control, ...))
  list(y = d$y, gcv = fit(), fixed = fit(sp = c(0.01, 0.01)))
}

write_json(list(
  version = format(packageVersion("mgcv")),
  long_tailed = lapply(1:4, long_tailed),
  differences = list(
    s = smooth(count ~ rank + s(x, bs = "cr") + s(x, bs = "cr", by = rank), poisson()),
    te = smooth(normal ~ rank + te(x, u, k = 4) + te(x, u, k = 4, by = rank), gaussian())),
  proportions = list(
    glm = answers(glm(share ~ f + x, binomial(), d, n, control = list(epsilon = 1e-10))),
    gam = answers(gam(share ~ f + s(x, bs = "cr"), binomial(), d, n, method = "REML", control = control))),
  years = list(
    cubic = in_years("year + I(year^2) + I(year^3)"),
    by_level = in_years("g * (year + I(year^2))"),
    no_intercept = in_years("0 + g + year + I(year^2)")),
  no_intercept = list(
    gaussian = linear(normal ~ 0 + x, gaussian()),
    poisson = linear(count ~ 0 + f + offset(log(e)), poisson()),
    gamma = linear(size ~ 0 + x + u, Gamma("log")))
), "awkward.json", digits = I(9), auto_unbox = TRUE)
