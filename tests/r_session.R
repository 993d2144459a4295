# Runs all.R in each folder that it is sent, in a fork of itself. The packages are loaded but not attached, so a
# script that lacks its library() still fails.
wanted <- c("lme4", "lmerTest", "pbkrtest", "nlme", "emmeans", "readxl", "ordinal")
cat(Filter(function(name) requireNamespace(name, quietly = TRUE), wanted), "\n")
requests <- file("stdin", "r")
while (length(folder <- readLines(requests, 1))) {
  job <- parallel::mcparallel({
    setwd(folder)
    sink("all.out")
    source("all.R", local = globalenv(), print.eval = TRUE, encoding = "UTF-8")
    sink()
    "ok"
  })
  cat(gsub("\n", " ", parallel::mccollect(job)[[1]]), "\n")
}
