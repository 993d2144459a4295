# Generates an unbalanced trial of each kind, and stores it with lmerTest's, nlme's and emmeans' answers.
# Usage, in this folder: Rscript mixed_trials.R
suppressMessages({library(lmerTest); library(emmeans); library(nlme); library(jsonlite)})
options(contrasts = c("contr.sum", "contr.poly"))
set.seed(12)

grid <- function(...) do.call(expand.grid, lapply(list(...), function(n) factor(seq_len(n))))
noise <- function(sd, ...) { classes <- interaction(..., drop = TRUE); rnorm(nlevels(classes), 0, sd)[classes] }
finished <- function(d, y, lost) { d$y <- round(50 + y + rnorm(nrow(d)), 2); d[-sample(nrow(d), lost), ] }
shuffled <- function(count, times) factor(c(replicate(times, sample(count))))

by_lmer <- function(d, formula, first, roles, ...) {
  fit <- lmer(formula, d, control = lmerControl(optimizer = "bobyqa", optCtrl = list(rhoend = 1e-10)))
  # With sum-to-zero contrasts, the test of a term's own coefficients is type III, for nested terms too.
  term <- attr(model.matrix(fit), "assign")
  tests <- do.call(rbind, lapply(seq_len(max(term)), function(at)
    contest(fit, diag(length(term))[term == at, , drop = FALSE], ddf = "Kenward-Roger")))
  rownames(tests) <- attr(terms(fit), "term.labels")
  means <- suppressMessages(emmeans(fit, reformulate(roles$treatment), lmer.df = "kenward-roger", ...))
  margin <- suppressMessages(emmeans(fit, reformulate(first), lmer.df = "kenward-roger", ...))
  list(data = d, roles = roles, variances = sort(as.data.frame(VarCorr(fit))$vcov),
       tests = data.frame(name = rownames(tests), f = tests$`F value`, df = tests$DenDF),
       means = summary(means)[c("emmean", "SE", "upper.CL")],
       pairs = head(summary(pairs(margin))[c("estimate", "SE", "df", "p.value")], 8))
}
trials <- list()

d <- grid(pig = 4, pen = 4, diet = 3)
d <- within(d, { weight <- round(rnorm(48, 20, 2), 1); heat <- round(noise(2, pen, diet), 1) })
d$sex <- factor(sample(c("f", "m"), 48, TRUE))
d <- finished(d, with(d, noise(1, diet) + noise(1.5, pen, diet) + weight / 2 + heat / 3 + (sex == "m")), 9)
trials$pens <- by_lmer(d, y ~ diet + weight + heat + sex + (1 | diet:pen), "diet",
  list(treatment = "diet", unit = "pen", covariates = c("weight", "heat", "sex")), weights = "proportional")

d <- grid(B = 4, A = 3, block = 4)
d <- finished(d, with(d, noise(2, block) + noise(1, A, B) + noise(1.5, block, A)), 5)
trials$split_plot <- by_lmer(d, y ~ block + A * B + (1 | block:A), "A",
  list(treatment = c("A", "B"), block = "block", whole_plot = "A"))

d <- grid(B = 3, A = 4, block = 5)
d <- finished(d, with(d, noise(1, A, B) + noise(1.5, block, A) + noise(2, block, B)), 6)
trials$strip_plot <- by_lmer(d, y ~ block + A * B + (1 | block:A) + (1 | block:B), "A",
  list(treatment = c("A", "B"), block = "block", random = c("block:A", "block:B")))

d <- transform(grid(plot = 4, block = 5, rep = 3), entry = shuffled(20, 3))
d <- finished(d, with(d, noise(1, entry) + noise(1.5, rep, block)), 3)
trials$alpha <- by_lmer(d, y ~ rep + entry + (1 | rep:block), "entry",
  list(treatment = "entry", block = "rep", incomplete_block = "block"))

d <- transform(grid(row = 4, col = 4, rep = 4), entry = shuffled(16, 4))
d <- finished(d, with(d, noise(1, entry) + noise(1.5, rep, row) + noise(1, rep, col)), 4)
trials$row_column <- by_lmer(d, y ~ rep + entry + (1 | rep:row) + (1 | rep:col), "entry",
  list(treatment = "entry", block = "rep", row = "row", column = "col"))

d <- transform(grid(plot = 3, block = 4, rep = 2, site = 4), entry = shuffled(12, 8))
d <- finished(d, with(d, noise(5, site) + noise(1, entry) + noise(1, site, entry) + noise(1, site, rep, block)), 6)
trials$sites <- by_lmer(d, y ~ site / rep + entry + (1 | site:entry) + (1 | site:rep:block), "entry",
  list(treatment = "entry", site = "site", block = "rep", incomplete_block = "block"))

d <- transform(grid(animal = 10, diet = 3, step = 6), day = c(0, 7, 14, 21, 35, 42)[step])
wander <- t(chol(0.7^(abs(outer(unique(d$day), unique(d$day), "-")) / 7))) %*% matrix(rnorm(180, 0, 4), 6)
d <- finished(d, with(d, noise(4, animal, diet) + noise(1, diet, step) + c(t(wander))), 14)
d$id <- interaction(d$animal, d$diet)
fit <- lme(y ~ diet * step, d, ~ 1 | id, corCAR1(0.5, ~ I(day / 7) | id), control = list(msTol = 1e-12))
trials$times <- list(data = d[c("animal", "diet", "day", "y")],
  roles = list(treatment = "diet", unit = "animal", time = "day"),
  variances = sort(as.numeric(VarCorr(fit)[, 1])), correlations = unname(coef(fit$modelStruct$corStruct, FALSE)),
  means = summary(emmeans(fit, ~ diet * step))["emmean"])

# An exponential correlation in city-block distance is AR1 x AR1, once the columns are stretched to suit.
d <- transform(expand.grid(row = 1:12, col = 1:10), entry = shuffled(20, 6))
soil <- t(chol(0.8^abs(outer(d$row, d$row, "-")) * 0.5^abs(outer(d$col, d$col, "-")))) %*% rnorm(120, 0, 2)
d <- finished(d, noise(1, d$entry) + c(soil), 5)
stretched <- function(by) gls(y ~ entry, transform(d, far = col * by),
  corExp(c(3, 0.2), ~ row + far, nugget = TRUE, metric = "manhattan"))
by <- optimize(function(by) logLik(stretched(by)), c(0.3, 30), maximum = TRUE, tol = 1e-5)$maximum
fit <- stretched(by)
found <- unname(coef(fit$modelStruct$corStruct, FALSE))
trials$spatial <- list(data = d, roles = list(treatment = "entry", row = "row", column = "col", model = "spatial"),
  variances = sort(fit$sigma^2 * c(found[2], 1 - found[2])), correlations = exp(-c(1, by) / found[1]),
  means = data.frame(emmean = c(predict(fit, data.frame(entry = factor(1:20))))))

stored <- sapply(trials, toJSON, dataframe = "columns", digits = I(9), auto_unbox = TRUE, rownames = FALSE)
writeLines(c("{", paste0('"', names(trials), '": ', stored, c(rep(",", length(stored) - 1), "")), "}"), "mixed_trials.json")
