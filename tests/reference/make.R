# Regenerates the stored references from synthetic data. Run it in this folder: Rscript make.R
suppressMessages({library(mgcv); library(pscl); library(glmmTMB); library(jsonlite)})
set.seed(1)

n <- 600
d <- data.frame(
  x = runif(n, 0, 4), z = rnorm(n), u = runif(n), line = runif(n, -1, 1),
  skewed = rlnorm(n, 0, 1.2), tied = sample(1:12, n, TRUE, 12:1), five = sample(1:5, n, TRUE),
  f = factor(sample(c("a", "b", "c"), n, TRUE)), g = factor(sample(c("p", "q"), n, TRUE)),
  id = factor(sample(sprintf("i%02d", 1:60), n, TRUE)),
  w = sample(1:4, n, TRUE), e = runif(n, 0.1, 1), o = rnorm(n, 0, 0.3))
eta <- with(d, 0.3 + 0.6 * sin(1.5 * x) + 0.15 * z^2 + 0.4 * line + 0.25 * log(skewed) +
  0.3 * cos(tied / 2) + 0.3 * (f == "b") + 0.5 * u * sin(x) + 0.3 * (f == "c") * cos(x))
mu <- exp(eta)
effect <- rnorm(60, 0, 0.6)[d$id]
d$normal <- eta + rnorm(n, 0, 0.7 / sqrt(d$w))
d$count <- rpois(n, mu * d$e)
d$over <- rnbinom(n, size = 2, mu = 2 * mu * d$e)
d$zeros <- rpois(n, 2 * mu * d$e) * rbinom(n, 1, 0.7)
d$trials <- rbinom(n, 4, plogis(eta - 1))
d$size <- rgamma(n, shape = 2 * d$w, scale = mu / (2 * d$w))
d$wald <- statmod::rinvgauss(n, mu, dispersion = 0.15)
d$loss <- rTweedie(mu, 1.45, 2)
d$panel_normal <- d$normal + effect
d$panel_count <- rpois(n, 3 * mu * exp(effect))
d$panel_over <- rnbinom(n, size = 4, mu = 3 * mu * exp(effect))
d$panel_size <- rgamma(n, shape = 4, scale = mu * exp(effect) / 4)
d$panel_loss <- rTweedie(3 * mu * exp(effect), 1.45, 1)
d[] <- lapply(d, function(v) if (is.double(v)) signif(v, 6) else v)
write.csv(d, "data.csv", row.names = FALSE, quote = FALSE)

# The last rows to predict lie beyond the fitted range on both sides.
new <- d[1:30, 1:13]
new[27:30, c("x", "z", "u", "skewed", "tied")] <- cbind(
  c(-1, -0.2, 4.3, 6), c(-5, 4, -4, 5), c(-0.2, 1.1, 1.3, -0.1), c(0.002, 60, 0.001, 90), c(0, 13, 14, -1))
write.csv(new, "new.csv", row.names = FALSE, quote = FALSE)

families <- list(
  gaussian = gaussian(), poisson = poisson(), quasipoisson = quasipoisson(),
  gamma = Gamma("log"), inverse_gaussian = inverse.gaussian("log"), binomial = binomial())

# Each formula is in this package's spelling, and is translated for mgcv.
fit <- function(formula, family, method, exposure = FALSE, weights = FALSE, sp = NULL,
                parameter = NULL, theirs = formula, knots = NULL) {
  theirs <- gsub("\\bs\\(([^()]*(\\([^()]*\\))?[^()]*)\\)", "s(\\1, bs='cr')", theirs)
  theirs <- gsub("k=\\[(.*)\\]", "k=c(\\1)", theirs)
  if (exposure) theirs <- paste(theirs, "+ offset(log(e))")
  if (family == "binomial") theirs <- sub("trials", "cbind(trials, 4 - trials)", theirs)
  chosen <- switch(family,
    tweedie = if (is.null(parameter)) tw() else Tweedie(parameter, power(0)),
    negbin = if (is.null(parameter)) nb() else negbin(parameter), families[[family]])
  d$prior <- if (weights) d$w else rep(1, n)
  m <- gam(as.formula(theirs), chosen, d, weights = prior, method = sub("GCV", "GCV.Cp", method),
           sp = sp, knots = knots,
           control = gam.control(epsilon = 1e-10, newton = list(conv.tol = 1e-9)))
  p <- predict(m, new, se.fit = TRUE)
  s <- summary(m)
  list(formula = formula, family = family, method = method, exposure = exposure, weights = weights,
       fixed_sp = if (!is.null(sp)) I(sp), parameter = parameter,
       estimate = if (inherits(m$family, "extended.family")) m$family$getTheta(TRUE),
       link = as.vector(p$fit), se = as.vector(p$se.fit), edf = sum(m$edf), scale = m$sig2,
       deviance = m$deviance, null_deviance = m$null.deviance, r2 = s$r.sq,
       criterion = as.vector(m$gcv.ubre), sp = I(as.numeric(m$sp)),
       loglik = as.vector(logLik(m)), coef = I(as.numeric(s$p.coeff)), coef_se = I(as.numeric(s$p.table[, 2])),
       coef_p = I(as.numeric(s$p.pv)), smooth_edf = I(as.numeric(s$edf)),
       smooth_ref_df = I(as.numeric(s$s.table[, 2])), smooth_p = I(as.numeric(s$s.pv)))
}

four <- "f + s(x) + s(z) + s(skewed) + s(tied)"
cases <- list()
add <- function(...) cases[[length(cases) + 1]] <<- fit(...)
for (method in c("GCV", "REML", "ML")) {
  add("normal ~ f + s(x, k=20)", "gaussian", method)
  add(paste("normal ~", four), "gaussian", method, weights = TRUE)
  add("count ~ f + line + s(x)", "poisson", method, exposure = TRUE)
  add(paste("count ~", four), "poisson", method, exposure = TRUE)
  add("over ~ f + s(x) + s(z)", "quasipoisson", method, exposure = TRUE)
  add("size ~ f + s(x) + s(skewed, k=15) + s(line)", "gamma", method, weights = TRUE)
  add("wald ~ line + s(x) + s(log(skewed))", "inverse_gaussian", method)
  add("trials ~ f + s(x) + s(z)", "binomial", method)
  add("loss ~ f + s(x) + s(tied)", "tweedie", method, parameter = 1.5)
  add("over ~ f + s(x) + s(z)", "negbin", method, exposure = TRUE, parameter = 2)
  add("size ~ f + te(x, u)", "gamma", method, weights = TRUE)
  add("count ~ f + s(x, by=f)", "poisson", method, exposure = TRUE)
}
for (method in c("REML", "ML")) {
  add("loss ~ f + s(x) + s(z)", "tweedie", method)
  add("over ~ f + s(x) + s(skewed)", "negbin", method, exposure = TRUE)
  add("loss ~ f + x", "tweedie", method)
}
add("loss ~ s(x, k=15) + offset(o)", "tweedie", "REML")
# mgcv's weighted Tweedie likelihood is not the right one, so this case needs none.
add("loss ~ f + s(x)", "tweedie", "GCV", weights = TRUE, parameter = 1.3)
add("count ~ s(x) + offset(o)", "poisson", "REML", weights = TRUE)
add("size ~ f * g + f:z + poly(x, 3) + I(z^2) + log(skewed)", "gamma", "REML", weights = TRUE)
add("count ~ 0 + f + s(x)", "poisson", "REML")
add("normal ~ s(x) + s(u, by=line)", "gaussian", "REML")
add("over ~ s(z) + te(x, u, k=[6, 4])", "negbin", "REML", exposure = TRUE)
add("size ~ f + te(x, u, k=4, by=f)", "gamma", "REML", weights = TRUE)
add("normal ~ te(x, u, z, k=3)", "gaussian", "REML")
add("count ~ s(x) + s(five)", "poisson", "REML", theirs = "count ~ s(x) + s(five, k=5)")
add("size ~ s(x, knots=[0, 0.5, 1, 2, 3, 4])", "gamma", "REML", theirs = "size ~ s(x, k=6)",
    knots = list(x = c(0, 0.5, 1, 2, 3, 4)))
add("count ~ f + s(x) + s(z)", "poisson", "REML", exposure = TRUE, sp = c(3, 500))
add("size ~ te(x, u)", "gamma", "GCV", sp = c(0.5, 20))
add("size ~ s(x) + s(z)", "gamma", "REML", sp = c(-1, 40))

small <- gam(size ~ f + x, Gamma("log"), d, weights = w)
large <- gam(size ~ f + s(x, bs = "cr"), Gamma("log"), d, weights = w)
test <- anova(small, large, test = "F")

z <- zeroinfl(zeros ~ f + x + line + offset(log(e)) | 1, d, control = zeroinfl.control(reltol = 1e-14))

mixed <- function(response, family) {
  m <- glmmTMB(as.formula(paste(response, "~ f + x + line + (1 | id)")), d, family)
  list(response = response, coef = as.vector(fixef(m)$cond), se = sqrt(as.vector(diag(vcov(m)$cond))),
       variance = as.vector(VarCorr(m)$cond$id), loglik = as.vector(logLik(m)))
}
crossed <- gam(panel_normal ~ s(x, bs = "cr") + s(id, bs = "re") + s(f, bs = "re"), data = d,
               method = "REML")

write(toJSON(list(
  versions = sapply(c("mgcv", "pscl", "glmmTMB"), function(p) format(packageVersion(p)), simplify = FALSE),
  mgcv = cases,
  anova = list(df = test$Df[2], f = test$F[2], p = test$`Pr(>F)`[2]),
  zeroinfl = list(coef = as.vector(coef(z, "count")), se = sqrt(as.vector(diag(vcov(z, "count")))),
                  zero_probability = plogis(as.vector(coef(z, "zero"))), loglik = z$loglik),
  glmmTMB = list(
    gaussian = mixed("panel_normal", gaussian()), poisson = mixed("panel_count", poisson()),
    negbin = mixed("panel_over", nbinom2()), gamma = mixed("panel_size", Gamma("log")),
    tweedie = mixed("panel_loss", glmmTMB::tweedie())),
  crossed = list(fitted = as.vector(fitted(crossed))[1:30], scale = crossed$sig2,
                 variances = as.vector(crossed$sig2 / crossed$sp[2:3]),
                 criterion = as.vector(crossed$gcv.ubre))
), digits = I(9), auto_unbox = TRUE, null = "null"), "r.json")
