# As contenders.py, for R: Rscript contenders.R gam|bam|glmmTMB fit|replicate CASE.json
given <- commandArgs(trailingOnly = TRUE)
contender <- given[1]
suppressMessages(library(if (contender == "glmmTMB") "glmmTMB" else "mgcv", character.only = TRUE))
case <- jsonlite::fromJSON(given[3])
data <- read.csv(file.path(dirname(given[3]), case$file), stringsAsFactors = TRUE)
data$w <- if (is.null(case$weights)) 1 else data[[case$weights]]

fit <- function(data, smooth = TRUE) {
  x <- names(case$smooths)
  terms <- c(
    unlist(c(case$numbers, case$factors)),
    if (smooth) sprintf("s(%s, bs = 'cr', k = %d)", x, as.integer(case$smooths)) else x,
    if (length(case$tensors)) sprintf("te(%s, %s)", case$tensors[, 1], case$tensors[, 2]),
    sprintf("offset(log(%s))", case$exposure), sprintf("(1 | %s)", case$group))
  formula <- reformulate(terms, case$response)
  family <- switch(case$family, poisson = poisson(), gamma = Gamma("log"), tweedie = tw())
  switch(contender,
    gam = gam(formula, family, data, weights = w, method = sub("GCV", "GCV.Cp", case$method)),
    bam = bam(formula, family, data, weights = w, discrete = TRUE),
    glmmTMB = glmmTMB(formula, data, family))
}

megabytes <- function(name) {
  if (!file.exists("/proc/self/status")) return(NA)
  as.numeric(gsub("\\D", "", grep(name, readLines("/proc/self/status"), value = TRUE))) / 1024
}

timed <- function(work) {
  seconds <- c()
  while (length(seconds) < 4 || sum(seconds[-1]) < 2) {
    result <- NULL
    seconds <- c(seconds, system.time(result <- work())[["elapsed"]])
    if (seconds[1] > 20 || (length(seconds) > 1 && tail(seconds, 1) > 4)) break
  }
  list(seconds = median(if (length(seconds) > 1) seconds[-1] else seconds), result = result)
}

draw <- function(null) {
  mu <- fitted(null)
  if (case$family == "poisson") return(rpois(length(mu), mu))
  if (case$family == "gamma") return(rgamma(length(mu), data$w / null$scale, data$w / null$scale / mu))
  p <- null$family$getTheta(TRUE)
  number <- rpois(length(mu), mu^(2 - p) / (null$scale * (2 - p)))
  rgamma(length(mu), number * (2 - p) / (p - 1), scale = null$scale * (p - 1) * mu^(p - 1))
}

if (given[2] == "replicate") {
  set.seed(1)
  null <- fit(data, smooth = FALSE)
  five <- function() for (i in 1:5) {
    data[[case$response]] <- draw(null)
    fit(data, smooth = FALSE)
    fit(data)
  }
  answer <- list(seconds = timed(five)$seconds / 5)
} else {
  before <- megabytes("VmRSS")
  run <- timed(function() fit(data))
  answer <- list(seconds = run$seconds, memory = megabytes("VmHWM") - before)
  rows <- data[1:1000, ]
  if (contender == "glmmTMB") {
    x <- model.matrix(reformulate(c(case$numbers, case$factors)), rows)
    link <- list(fit = x %*% fixef(run$result)$cond, se.fit = sqrt(rowSums(x %*% vcov(run$result)$cond * x)))
  } else {
    link <- predict.gam(run$result, rows, se.fit = TRUE)
  }
  answer <- c(answer, list(link = as.vector(link$fit), se = as.vector(link$se.fit)))
}
cat(jsonlite::toJSON(answer, auto_unbox = TRUE, digits = NA, na = "null"), "\n")
