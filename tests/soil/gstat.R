# Writes gstat.json: gstat's sample variogram, fit and kriging on a made-up survey. Run it from this folder.
suppressMessages(library(gstat))
set.seed(3)
survey <- data.frame(x = round(runif(80, 0, 100), 1), y = round(runif(80, 0, 60), 1))
survey$z <- round(c(t(chol(4 * exp(-as.matrix(dist(survey)) / 9) + diag(80))) %*% rnorm(80)) + 10, 2)
targets <- data.frame(x = c(50, 3, 140), y = c(30, 57, 10))
sample <- variogram(z ~ 1, ~ x + y, survey)
model <- fit.variogram(sample, vgm("Exp"))
kriged <- krige(z ~ 1, ~ x + y, survey, targets, model, debug.level = 0)
jsonlite::write_json(list(
  survey = survey, targets = targets, sample = sample[c("np", "dist", "gamma")],
  model = list(nugget = model$psill[1], partial_sill = model$psill[2], range = model$range[2]),
  kriged = list(mean = kriged$var1.pred, variance = kriged$var1.var),
  matern = variogramLine(vgm(1, "Mat", 3, kappa = 1.7), dist_vector = c(0.5, 2, 9), covariance = TRUE)$gamma
), "gstat.json", digits = 12, auto_unbox = TRUE, dataframe = "columns")
