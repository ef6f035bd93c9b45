# Regenerates terms.json. Run it in this folder: Rscript terms.R
suppressMessages({library(mgcv); library(scam); library(jsonlite)})
d <- read.csv("data.csv", stringsAsFactors = TRUE)
new <- read.csv("new.csv", stringsAsFactors = TRUE)
control <- gam.control(epsilon = 1e-10, newton = list(conv.tol = 1e-8))

# Each case is our formula, theirs, and what both are fitted with.
case <- function(ours, theirs, family, method = "REML", select = FALSE, sp = NULL) {
  law <- list(gaussian = gaussian(), poisson = poisson(), gamma = Gamma("log"))[[family]]
  m <- gam(theirs, law, d, method = sub("GCV", "GCV.Cp", method), select = select, sp = sp, control = control)
  p <- predict(m, new, se.fit = TRUE)
  list(formula = ours, family = family, method = method, select = select, sp = I(as.numeric(sp)),
       link = as.vector(p$fit), se = as.vector(p$se.fit), edf = sum(m$edf), criterion = as.vector(m$gcv.ubre))
}
pair <- "s(x) + s(z) + ti(x, z)"
r_pair <- ~ s(x, bs = "cr") + s(z, bs = "cr") + ti(x, z)
three <- "f + s(x) + s(line) + s(u)"
r_three <- ~ f + s(x, bs = "cr") + s(line, bs = "cr") + s(u, bs = "cr")
both <- function(y, ours, theirs, ...) case(paste(y, "~", ours), update(theirs, paste(y, "~ .")), ...)

shaped <- function(y, x, shape, basis, family) {
  law <- list(gaussian = gaussian(), poisson = poisson(), gamma = Gamma("log"))[[family]]
  m <- scam(as.formula(sprintf("%s ~ f + s(%s, bs = '%s')", y, x, basis)), law, d)
  list(formula = sprintf("%s ~ f + s(%s, shape='%s')", y, x, shape), family = family,
       link = as.vector(m$linear.predictors), deviance = m$deviance, edf = sum(m$edf))
}

write_json(list(
  versions = list(mgcv = format(packageVersion("mgcv")), scam = format(packageVersion("scam"))),
  mgcv = list(
    both("normal", pair, r_pair, "gaussian"),
    both("count", pair, r_pair, "poisson"),
    both("size", pair, r_pair, "gamma", "ML"),
    both("normal", pair, r_pair, "gaussian", "GCV"),
    both("count", pair, r_pair, "poisson", sp = c(50, 50, 2, 30)),
    both("normal", "ti(x, u, z, k=[3, 4, 5])", ~ ti(x, u, z, k = c(3, 4, 5)), "gaussian", sp = 1:3),
    both("normal", "g + ti(x, z, k=4, by=g)", ~ g + ti(x, z, k = 4, by = g), "gaussian"),
    both("normal", three, r_three, "gaussian", select = TRUE),
    both("count", three, r_three, "poisson", select = TRUE),
    both("size", three, r_three, "gamma", select = TRUE),
    both("count", three, r_three, "poisson", select = TRUE, sp = c(9, 1, 50, 2, 5, 3)),
    both("normal", "te(x, u) + s(z, by=w)", ~ te(x, u) + s(z, bs = "cr", by = w), "gaussian", select = TRUE),
    both("count", pair, r_pair, "poisson", select = TRUE),
    both("panel_count", "x + credibility(id)", ~ x + s(id, bs = "re"), "poisson"),
    both("size", "s(x) + credibility(f) + credibility(f:g)",
         ~ s(x, bs = "cr") + s(f, bs = "re") + s(f, g, bs = "re"), "gamma")),
  scam = list(
    shaped("normal", "x", "decreasing", "mpd", "gaussian"),
    shaped("count", "line", "increasing", "mpi", "poisson"),
    shaped("size", "u", "concave", "cv", "gamma"),
    shaped("count", "z", "convex", "cx", "poisson"))
), "terms.json", auto_unbox = TRUE, digits = I(8))
