# Double GLMs and GAMs, by mgcv and nlme: Rscript dispersion.R, in this folder.
# It writes dispersion.csv, the synthetic rows, and dispersion.json.
library(mgcv)
set.seed(16)
n <- 1500
d <- data.frame(x = round(runif(n), 4), z = round(runif(n), 4), f = sample(letters[1:3], n, TRUE))
mu <- exp(1 + sin(4 * d$x) + 0.3 * (d$f == "c"))
phi <- exp(-1 + sin(5 * d$z) + 0.6 * (d$f == "b"))
d$gamma <- signif(rgamma(n, 1 / phi, 1 / phi / mu), 6)
d$gaussian <- signif(rnorm(n, mu, sqrt(phi)), 6)
claims <- rpois(n, mu^0.6 / (5 * phi * 0.6))
d$tweedie <- signif(rgamma(n, claims * 1.5, scale = 5 * phi * 0.4 * mu^0.4), 6)
write.csv(d, "dispersion.csv", row.names = FALSE)
d$f <- factor(d$f)

terms <- list(
  lines = c("f + x", "f + z"),
  curves = c("f + s(x, bs = 'cr')", "f + s(z, bs = 'cr')"))
fit <- function(family, right) {
  mean <- as.formula(paste(family, "~", right[1]))
  spread <- as.formula(paste("~", right[2]))
  control <- gam.control(epsilon = 1e-12)
  model <- switch(family,
    gamma = gam(list(mean, spread), gammals(list("identity", "identity")), d, control = control),
    gaussian = gam(list(mean, spread), gaulss(b = 0), d, control = control),
    tweedie = gam(list(mean, ~1, spread), twlss(), d, control = control))
  rows <- predict(model, d[1:40, ], se.fit = TRUE)
  last <- ncol(rows$fit)
  times <- if (family == "gaussian") 2 else 1  # gaulss has the log standard deviation
  list(link = rows$fit[, 1], link_se = rows$se.fit[, 1],
    log_dispersion = times * rows$fit[, last], log_dispersion_se = times * rows$se.fit[, last],
    power = if (family == "tweedie") 1.01 + 0.98 * plogis(rows$fit[1, 2]) else NA,
    loglik = as.numeric(logLik(model)))
}
answers <- sapply(c("gamma", "gaussian", "tweedie"), simplify = FALSE,
  function(family) lapply(terms, fit, family = family))

gls <- nlme::gls(gaussian ~ f + x, d, weights = nlme::varIdent(form = ~ 1 | f),
  control = nlme::glsControl(tolerance = 1e-12, msTol = 1e-14))
answers$gls <- list(coef = unname(coef(gls)), se = unname(sqrt(diag(vcov(gls)))),
  dispersion = unname(attr(residuals(gls), "std")[1:40]^2))
jsonlite::write_json(answers, "dispersion.json", auto_unbox = TRUE, digits = 10, na = "null")
