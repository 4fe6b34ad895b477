# Runs printed programs in one process. Each line of input has a program's path and its arguments, between tabs.
library(deSolve)

cat("ready\n")
input <- file("stdin", "r")
while (length(line <- readLines(input, 1)) > 0) {
  words <- strsplit(line, "\t")[[1]]
  program <- new.env()
  # A program that stops on purpose is told from one that R cannot run.
  program$stop <- function(..., call. = TRUE) stop(errorCondition(paste0(...), class = "stopped"))
  ending <- tryCatch({
    sys.source(words[1], program)
    withCallingHandlers(program$main(as.numeric(words[-1])), message = function(said) cat(conditionMessage(said)))
    "finished"
  }, stopped = function(error) paste("stopped", conditionMessage(error)),
  error = function(error) paste("crashed", gsub("\n", " ", conditionMessage(error))))
  cat("\n@", ending, "\n", sep = "")
  flush(stdout())
}
