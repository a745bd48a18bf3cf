# Runs irace. Each call is asked of the parent process, on the standard streams.
arguments <- commandArgs(trailingOnly = TRUE)
input <- file("stdin", "r")
say <- function(word, configuration) {
  active <- Filter(Negate(is.na), as.list(configuration)[!startsWith(names(configuration), ".")])
  cat(word, paste0(names(active), "=", unlist(active)), "\n")
  flush(stdout())
}
run <- function(experiment, scenario) {
  say(paste("call", experiment$instance, experiment$seed), experiment$configuration)
  list(cost = as.numeric(readLines(input, 1)))
}
elites <- irace::irace(list(
  parameters = irace::readParameters(text = arguments[1]),
  instances = seq_len(as.integer(arguments[2])) - 1,
  maxExperiments = as.integer(arguments[3]),
  seed = as.integer(arguments[4]),
  testType = arguments[5],
  targetRunner = run,
  logFile = "",
  quiet = TRUE
))
say("answer 0 0", elites[1, ])
