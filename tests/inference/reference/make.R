# Regenerates the stored answers of R's step and drop1. Run it in this folder: Rscript make.R
library(jsonlite)
set.seed(3)

n <- 500
d <- data.frame(
  x = runif(n, 0, 2), z = rnorm(n), u = runif(n), v = rnorm(n),
  f = sample(c("a", "b", "c", "d"), n, TRUE), g = sample(c("p", "q"), n, TRUE),
  h = sample(c("k", "l", "m"), n, TRUE), w = sample(1:3, n, TRUE), e = runif(n, 0.2, 1))
# A noisy sum of two true terms, so that the order of the moves matters.
d$proxy <- d$x + 0.6 * d$z + rnorm(n, 0, 0.3)
eta <- with(d, 0.4 * x + 0.25 * z + 0.2 * u + 0.2 * (f == "b") + 0.1 * (g == "q") * (1 + 2 * z))
d$count <- rpois(n, exp(eta) * d$e)
d$normal <- eta + rnorm(n, 0, 1 / sqrt(d$w))
d$event <- rbinom(n, 1, plogis(2 * eta - 1))
d$size <- rgamma(n, shape = d$w, scale = exp(eta) / d$w)
d$heavy <- exp(eta + rnorm(n, 0, 1.1))
d[] <- lapply(d, function(v) if (is.double(v)) signif(v, 5) else v)
write.csv(d, "data.csv", row.names = FALSE, quote = FALSE)

families <- list(poisson = poisson(), gaussian = gaussian(), binomial = binomial(), gamma = Gamma("log"))
searches <- c(backward = "AIC", both = "BIC", forward = "AIC")
cases <- list()
add <- function(formula, family, weights = FALSE, exposure = FALSE) {
  d$prior <- if (weights) d$w else rep(1, n)
  d$shift <- if (exposure) log(d$e) else rep(0, n)
  full <- do.call(glm, list(as.formula(formula), families[[family]], d, weights = quote(prior),
                            offset = quote(shift), control = list(epsilon = 1e-12, maxit = 100)))
  chosen <- list()
  for (direction in names(searches)) {
    criterion <- searches[[direction]]
    search <- function(m) step(m, list(lower = ~1, upper = formula(full)), direction = direction,
                               k = if (criterion == "AIC") 2 else log(n), trace = 0)
    once <- search(if (direction == "forward") update(full, . ~ 1) else full)
    # For the gamma, step ranks moves by scaled deviance, but halts once the exact AIC has risen.
    settled <- once
    while (!setequal(labels(terms(again <- search(settled))), labels(terms(settled)))) settled <- again
    chosen[[length(chosen) + 1]] <- list(
      criterion = criterion, direction = direction, terms = I(labels(terms(once))),
      settled = I(labels(terms(settled))), moves = I(as.character(once$anova$Step[-1])))
  }
  table <- drop1(full, test = "LRT")
  cases[[length(cases) + 1]] <<- list(
    formula = formula, family = family, weights = weights, exposure = exposure, step = chosen,
    drop1 = list(terms = rownames(table)[-1], df = table$Df[-1], deviance = table$Deviance[-1],
                 aic_change = table$AIC[-1] - table$AIC[1], p_value = table[-1, ncol(table)]))
}

main <- "x + z + u + v + proxy + f + g + h"
crossed <- "x + u + v + f * h + g * z + f:x"
for (terms in c(main, crossed)) {
  add(paste("count ~", terms), "poisson", exposure = TRUE)
  add(paste("normal ~", terms), "gaussian", weights = TRUE)
  add(paste("size ~", terms), "gamma", weights = TRUE)
}
add(paste("event ~", main), "binomial")
add(paste("heavy ~", main), "gamma")
write(toJSON(list(version = R.version.string, cases = cases), digits = I(9), auto_unbox = TRUE), "r.json")
