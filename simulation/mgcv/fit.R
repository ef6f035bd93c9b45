# Fit the study's models to one data set in mgcv, and print a CSV row for each.
#
#   Rscript fit.R DATA.csv PAIR...

suppressPackageStartupMessages(library(mgcv))

arguments <- commandArgs(trailingOnly = TRUE)
book <- read.csv(arguments[1])
claims <- book[book$count > 0, ]
fits <- list()

fit <- function(pair, kind) {
  rows <- if (pair %in% c("independent", "dependent")) claims else book
  knots <- list(x2 = seq(min(rows$x2), max(rows$x2), length.out = 20))
  terms <- c("x1", if (kind == "gam") "s(x2, bs = 'cr', k = 20)" else "x2")
  if (pair == "dependent") terms <- c(terms, "count")
  switch(pair,
    frequency = gam(reformulate(terms, "count"), poisson, rows, knots = knots),
    tweedie = gam(reformulate(terms, "total"), tw(), rows, knots = knots, method = "REML"),
    tweedie_gcv = {
      power <- fits[[paste0("tweedie_", kind)]]$family$getTheta(TRUE)
      gam(reformulate(terms, "total"), Tweedie(power), rows, knots = knots)
    },
    gam(reformulate(terms, "average"), Gamma("log"), rows, weights = count, knots = knots)
  )
}

table <- NULL
for (pair in arguments[-1]) {
  for (kind in c("glm", "gam")) {
    name <- paste(pair, kind, sep = "_")
    model <- tryCatch(fit(pair, kind), error = function(error) NULL)
    if (is.null(model) || !model$converged) next
    fits[[name]] <- model
    estimate <- coef(model)
    se <- setNames(sqrt(diag(vcov(model))), names(estimate))
    table <- rbind(table, data.frame(
      model = name,
      intercept = estimate[[1]], intercept_se = se[[1]],
      x1 = estimate["x1"], x1_se = se["x1"],
      x2 = estimate["x2"], x2_se = se["x2"],
      count = estimate["count"], count_se = se["count"],
      edf = sum(model$edf), aic = AIC(model), r2_adjusted = summary(model)$r.sq,
      scale = model$scale, power = if (pair == "tweedie") model$family$getTheta(TRUE) else NA
    ))
  }
}
write.csv(table, row.names = FALSE)
