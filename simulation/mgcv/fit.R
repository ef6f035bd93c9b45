# Fit pairs of the study's models to data sets in mgcv, and print a CSV row for each model.
#
#   Rscript fit.R PAIR,PAIR DATA.csv...

suppressPackageStartupMessages(library(mgcv))

fit <- function(book, pair, kind, earlier) {
  rows <- if (pair %in% c("independent", "dependent")) book[book$count > 0, ] else book
  knots <- list(x2 = seq(min(rows$x2), max(rows$x2), length.out = 20))
  terms <- c("x1", if (kind == "gam") "s(x2, bs = 'cr', k = 20)" else "x2")
  if (pair == "dependent") terms <- c(terms, "count")
  switch(pair,
    frequency = gam(reformulate(terms, "count"), poisson, rows, knots = knots),
    tweedie = gam(reformulate(terms, "total"), tw(), rows, knots = knots, method = "REML"),
    tweedie_gcv = {
      power <- earlier$power[earlier$model == paste0("tweedie_", kind)]
      gam(reformulate(terms, "total"), Tweedie(power), rows, knots = knots)
    },
    gam(reformulate(terms, "average"), Gamma("log"), rows, weights = count, knots = knots)
  )
}

fit_all <- function(file, pairs) {
  book <- read.csv(file)
  table <- NULL
  for (pair in pairs) {
    for (kind in c("glm", "gam")) {
      model <- tryCatch(fit(book, pair, kind, table), error = function(error) NULL)
      if (is.null(model) || !model$converged) next
      estimate <- coef(model)
      se <- setNames(sqrt(diag(vcov(model))), names(estimate))
      table <- rbind(table, data.frame(
        file = basename(file), model = paste(pair, kind, sep = "_"),
        intercept = estimate[[1]], intercept_se = se[[1]],
        x1 = estimate["x1"], x1_se = se["x1"],
        x2 = estimate["x2"], x2_se = se["x2"],
        count = estimate["count"], count_se = se["count"],
        edf = sum(model$edf), aic = AIC(model), r2_adjusted = summary(model)$r.sq,
        scale = model$scale, power = if (pair == "tweedie") model$family$getTheta(TRUE) else NA
      ))
    }
  }
  table
}

arguments <- commandArgs(trailingOnly = TRUE)
pairs <- strsplit(arguments[1], ",")[[1]]
write.csv(do.call(rbind, lapply(arguments[-1], fit_all, pairs)), row.names = FALSE)
