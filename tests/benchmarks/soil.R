# The soil study as the paper ran it, with lm and gstat. Usage: Rscript soil.R RUNS [BLOCKS ...]
# It computes only each fit's MSE, AIC and BIC. Prints their means, and the standard error of the MSE's, as CSV.
suppressMessages({library(gstat); library(sp)})
arguments <- as.integer(commandArgs(TRUE))
runs <- arguments[1]
sizes <- if (length(arguments) > 1) arguments[-1] else c(3, 4, 6)
set.seed(1)

kriged <- function(plots, values, share) {
  gaps <- sample(length(values), round(share * length(values)))
  known <- SpatialPointsDataFrame(plots[-gaps, ], data.frame(z = values[-gaps]))
  filled <- tryCatch({
    model <- suppressWarnings(fit.variogram(variogram(z ~ 1, known), vgm("Exp"), debug.level = 0))
    suppressWarnings(krige(z ~ 1, known, SpatialPoints(plots[gaps, ]), model, debug.level = 0)$var1.pred)
  }, error = function(e) NA)
  values[gaps] <- ifelse(is.na(filled), mean(known$z), filled)
  values
}

figures <- function(fit) c(mse = sigma(fit)^2, aic = AIC(fit), bic = BIC(fit))

one_run <- function(plots, root) {
  n <- nrow(plots)
  block <- factor((plots$x - 1) %/% 2)
  soil <- 20 + 10 * root %*% matrix(rnorm(4 * n), n)
  height <- runif(2, 15, 22)
  rate <- runif(2, 0.02, 0.1)
  curve <- function(x) if (runif(1) < 0.5) height[1] * exp(-exp(-rate[1] * x)) else height[2] * (1 - exp(-rate[2] * x))
  k <- sample(4, 1)
  repeat if (length(unique(group <- sample(k, 4, replace = TRUE))) == k) break
  means <- rnorm(4, c(30, 35, 42, 45), sqrt(rgamma(1, 3, scale = 2)))[group]
  treatment <- factor(c(replicate(nlevels(block), sample(rep(1:4, 2)))))
  y <- means[treatment] + rowSums(apply(soil, 2, curve)) + rnorm(n, 0, sqrt(rgamma(1, 2.7, scale = 1.6)))
  ancovas <- sapply(0:6 / 10, function(share) {
    seen <- if (share == 0) soil else apply(soil, 2, kriged, plots = plots, share = share)
    figures(lm(y ~ treatment + seen))
  })
  t(cbind(figures(lm(y ~ treatment + block)), ancovas))
}

table <- NULL
for (blocks in sizes) {
  plots <- expand.grid(y = 1:4, x = 1:(2 * blocks))[c("x", "y")]
  root <- t(chol(exp(-as.matrix(dist(plots)))))
  invisible(capture.output(found <- replicate(runs, one_run(plots, root))))
  rows <- data.frame(blocks, model = c("two_way", rep("ancova", 7)), missing = c(0, 0:6 / 10))
  table <- rbind(table, cbind(rows, apply(found, 1:2, mean), mse_error = apply(found[, "mse", ], 1, sd) / sqrt(runs)))
}
write.csv(table, stdout(), row.names = FALSE)
