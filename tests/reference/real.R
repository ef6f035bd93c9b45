# Prints the answers that test_real_data.py holds: Rscript real.R FOLDER_OF_THE_PUBLIC_DATA
# It also needs lme4, which glmmTMB brings.
suppressMessages({library(mgcv); library(glmmTMB)})
folder <- commandArgs(trailingOnly = TRUE)[1]

fund <- read.csv(file.path(folder, "PropertyFundInsample.csv"))
mixed <- Freq ~ LnCoverage + lnDeduct + (1 | PolicyNum)
for (family in list(poisson(), nbinom2())) {
  m <- glmmTMB(mixed, fund, family)
  print(c(fixef(m)$cond, se = sqrt(diag(vcov(m)$cond)), variance = VarCorr(m)$cond$PolicyNum[1],
          loglik = logLik(m)), digits = 7)
}
# Quadrature, where glmmTMB has Laplace's approximation.
m <- lme4::glmer(mixed, fund, poisson, nAGQ = 25)
print(c(lme4::fixef(m), variance = lme4::VarCorr(m)$PolicyNum[1]), digits = 7)

cars <- read.csv(file.path(folder, "dataCar.csv"))
terms <- "gender + area + agecat + s(veh_value, bs = 'cr', k = 20)"
for (method in c("GCV.Cp", "REML")) {
  f <- gam(numclaims ~ veh_body + agecat + s(veh_value, bs = "cr", k = 20), poisson, cars,
           offset = log(exposure), method = method)
  s <- gam(reformulate(c(terms, "numclaims"), "claimcst0 / numclaims"), Gamma("log"),
           subset(cars, numclaims > 0), weights = numclaims, method = method)
  print(c(sum(f$edf), f$deviance, sum(s$edf), s$deviance, s$sig2,
          summary(s)$p.table["numclaims", 1:2]), digits = 7)
}
t <- gam(reformulate(terms, "claimcst0"), tw(), cars, offset = log(exposure), method = "REML")
print(c(t$family$getTheta(TRUE), t$sig2, sum(t$edf)), digits = 7)
