# The TMB side of state_space.py and compositions.py.
# Usage: Rscript state_space.R FOLDER NAME TASK COUNT
# FOLDER holds the C++, and NAME.R with the inputs. Prints "name value" lines.
arguments <- commandArgs(trailingOnly = TRUE)
setwd(arguments[1])
task <- arguments[3]
count <- as.integer(arguments[4])
suppressMessages(library(TMB))
say <- function(name, value) cat(name, format(value, digits = 15), "\n")
clock <- function() c(wall = as.numeric(Sys.time()), cpu = sum(proc.time()[1:2]))

template <- "state_space"
states <- c("log_n", "log_f")
first_spread <- 0.1
source(paste0(arguments[2], ".R"))  # data, start and free; it may also set the three above
if (task == "build") {
  invisible(compile(paste0(template, ".cpp"), flags = "-O3", framework = "CppAD",
                    safebounds = FALSE))
}
dyn.load(dynlib(template))
held <- lapply(Filter(function(is_free) !all(is_free == 1), free),
               function(is_free) factor(ifelse(is_free == 1, seq_along(is_free), NA)))

by_year <- c("natural_mortality", "mature_weight", "catch_weight", "f_before_spawning",
             "m_before_spawning")
by_observation <- c("observed", "series", "year", "age", "sd_key", "q_key", "multiplier_key", "gap")

# nlminb's first guess at the Hessian is the identity, so it searches in units of rough standard
# errors: `spread` times its transpose is a guess at the covariance. It stops early, and Newton
# steps finish with the Hessian that the errors need anyway. That takes one gradient for each
# parameter, where sdreport's own takes two.
tuned <- function(object, spread) {
  origin <- object$par
  if (is.null(spread)) spread <- diag(first_spread, length(origin))
  place <- function(u) origin + drop(spread %*% u)
  optimum <- nlminb(0 * origin, function(u) object$fn(place(u)),
                    function(u) object$gr(place(u)) %*% spread,
                    control = list(rel.tol = 1e-6, iter.max = 1000, eval.max = 2000))
  at <- place(optimum$par)
  slope <- drop(object$gr(at))
  moved <- sapply(seq_along(at), function(i) object$gr(replace(at, i, at[i] + 1e-5)))
  hessian <- (moved - slope + t(moved - slope)) / 2e-5
  for (step in 1:10) {
    if (max(abs(slope)) < 1e-4) break
    at <- at - solve(hessian, slope)
    slope <- drop(object$gr(at))
  }
  sdreport(object, at, hessian.fixed = hessian, getReportCovariance = FALSE)
}

# The two calls as TMB's users commonly write them.
usual <- function(object, spread) {
  optimum <- nlminb(object$par, object$fn, object$gr,
                    control = list(iter.max = 1000, eval.max = 2000))
  sdreport(object, optimum$par, getReportCovariance = FALSE)
}

fit <- function(search, data, start, spread = NULL) {
  began <- clock()
  object <- MakeADFun(data, start, map = held, random = states, DLL = template, silent = TRUE)
  taping <- clock() - began
  report <- search(object, spread)
  list(object = object, report = report, taping = taping)
}

objective <- function(fitted) as.numeric(fitted$object$fn(fitted$report$par.fixed))

# Each peel drops the last years of each series, and starts from the base fit.
peels <- function(search, base) {
  warm <- base$object$env$parList(base$report$par.fixed)
  spread <- t(chol(base$report$cov.fixed))
  lapply(1:5, function(dropped) {
    last <- data$last_year - dropped
    kept <- data$year <= last[data$series + 1]
    shorten <- function(table) table[seq_len(max(last) + 1), , drop = FALSE]
    data[by_observation] <- lapply(data[by_observation], `[`, kept)
    data[by_year] <- lapply(data[by_year], shorten)
    warm[states] <- lapply(warm[states], shorten)
    fit(search, data, warm, spread)
  })
}

# The median times of some work that returns a list of fits, and those fits.
timed <- function(name, work) {
  times <- matrix(0, count, 4, dimnames = list(NULL, c("wall", "cpu", "taped_wall", "taped_cpu")))
  for (i in seq_len(count)) {
    began <- clock()
    fits <- work()
    whole <- clock() - began
    times[i, ] <- c(whole, whole - rowSums(sapply(fits, `[[`, "taping")))
  }
  for (kind in colnames(times)) say(paste0(name, "_", kind), median(times[, kind]))
  say(paste0(name, "_gradient"), max(sapply(fits, function(x) abs(x$report$gradient.fixed))))
  invisible(fits)
}

base <- fit(tuned, data, start)
say("objective", objective(base))
say("gradient", max(abs(base$report$gradient.fixed)))
write.csv(data.frame(quantity = names(base$report$value), log = base$report$value,
                     log_se = base$report$sd), paste0(arguments[2], ".csv"), row.names = FALSE)

if (task %in% c("fits", "times")) {
  timed("fit", function() list(fit(tuned, data, start)))
  timed("usual_fit", function() list(fit(usual, data, start)))
}
if (task == "times") {
  peeled <- timed("peels", function() peels(tuned, base))
  timed("usual_peels", function() peels(usual, base))
  for (i in seq_along(peeled)) say(paste0("objective_of_peel_", i), objective(peeled[[i]]))
}
