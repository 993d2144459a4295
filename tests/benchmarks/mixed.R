# The entries' Kenward-Roger F test, by lmerTest. Usage: Rscript mixed.R TABLE. Prints F and its error df.
suppressMessages(library(lmerTest))
trial <- read.csv(commandArgs(TRUE)[1], colClasses = c(rep("factor", 4), "numeric"))
fit <- lmer(yield ~ site / rep + entry + (1 | site:entry) + (1 | site:rep:block), trial)
entries <- diag(length(fixef(fit)))[startsWith(names(fixef(fit)), "entry"), ]
test <- contest(fit, entries, ddf = "Kenward-Roger")
cat(test$`F value`, test$DenDF, "\n")
