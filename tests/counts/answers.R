# Writes answers.json: Rscript answers.R. It needs MASS and jsonlite.
set.seed(3)
d <- expand.grid(treatment = LETTERS[1:4], block = paste0("b", 1:5))
noise <- rnorm(5, 0, 0.3)[d$block] + rnorm(20, 0, 0.5)
d$area <- rep(c(1, 2, 1.5, 1, 2), 4)
d$weeds <- rpois(20, d$area * exp(log(c(3, 8, 20, 6))[d$treatment] + noise))
d$sown <- rep(c(40, 50, 50, 45, 30), 4)
d$grown <- rbinom(20, d$sown, plogis(c(-1.5, 0, 0.5, 1)[d$treatment] + noise))
d$even <- round(d$area * c(10, 20, 30, 15)[d$treatment] + rep(c(-1, 0, 1, 2, -2), 4))
options(contrasts = c("contr.sum", "contr.poly"))

summed_up <- function(fit, dispersion) {
  at <- 1:4
  contrasts <- cbind(-1, diag(3))
  covariance <- summary(fit, dispersion = dispersion)$cov.scaled[at, at]
  values <- contrasts %*% coef(fit)[at]
  f <- drop(t(values) %*% solve(contrasts %*% covariance %*% t(contrasts), values)) / 3
  list(f = f, means = unname(fit$family$linkinv(coef(fit)[at])),
    lower = unname(fit$family$linkinv(coef(fit)[at] - qt(0.975, 12) * sqrt(diag(covariance)))))
}
pearson <- function(fit) sum(residuals(fit, "pearson")^2) / fit$df.residual
tight <- glm.control(1e-12, 100)

# Breslow's method: a negative binomial variance, with Pearson's statistic equal to its df.
counts <- function(k) glm(weeds ~ 0 + treatment + block + offset(log(area)), MASS::negative.binomial(1 / k), d, control = tight)
k <- uniroot(function(k) pearson(counts(k)) - 1, c(0.01, 3), tol = 1e-10)$root
weeds <- c(summed_up(counts(k), 1), extra_sd = sqrt(k))

# Williams's third model, by prior weights.
shares <- function(k) {
  d$w <- 1
  for (i in 1:50) {
    fit <- glm(cbind(grown, sown - grown) ~ 0 + treatment + block, quasibinomial, d, weights = w, control = tight)
    d$w <- 1 / (1 + k * (d$sown - 1) * fitted(fit) * (1 - fitted(fit)))
  }
  fit
}
k <- uniroot(function(k) pearson(shares(k)) - 1, c(0.01, 3), tol = 1e-10)$root
grown <- c(summed_up(shares(k), 1), extra_sd = sqrt(k))

fit <- glm(even ~ 0 + treatment + block + offset(log(area)), quasipoisson, d, control = tight)
even <- c(summed_up(fit, pearson(fit)), extra_sd = 0)

fit <- glm(log(sown * area) ~ 0 + treatment + block, gaussian, d)
logs <- summed_up(fit, pearson(fit))
logs[c("means", "lower")] <- lapply(logs[c("means", "lower")], exp)

jsonlite::write_json(list(data = d, weeds = weeds, grown = grown, even = even, logs = logs), "answers.json",
  digits = 10, auto_unbox = TRUE, dataframe = "columns")
