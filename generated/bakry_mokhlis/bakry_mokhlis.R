# Written by symrel. It needs no part of symrel or SymPy.
#
# Reliability of consecutive(2, 6, 'F') with strength Exponential(delta) under stress
# change_point(4, Exponential(lambda1), Exponential(lambda2)).
#
#   delta: positive
#   lambda1: positive
#   lambda2: positive
#
# The arguments are recycled. It stops with an error where doubles cannot give 12 digits.

bakry_mokhlis <- local({
  # A number is a vector, with one value for each point. A table has one column for each entry.
  recycled <- function(table, rows) table[rep_len(seq_len(nrow(table)), rows), , drop = FALSE]
  pick <- function(test, yes, no) ifelse(rep_len(test, max(length(test), length(yes), length(no))), yes, no)

  # Components fail at constant rates until a clock of rate `stop` rings: gain times the time in each state.
  race <- function(sizes, rates, stop, gain) {
    strides <- rev(cumprod(c(1, rev(sizes + 1))))[-1]
    table <- matrix(0, max(lengths(c(rates, list(stop, gain)))), prod(sizes + 1))
    table[, ncol(table)] <- gain
    for (i in rev(seq_len(ncol(table)))) {
      working <- (i - 1) %/% strides %% (sizes + 1)
      total <- stop
      for (own in which(working > 0)) total <- total + working[own] * rates[[own]]
      for (own in which(working > 0)) {
        to <- i - strides[own]
        table[, to] <- table[, to] + table[, i] * (working[own] * rates[[own]] / total)
      }
      table[, i] <- pick(total == 0, 0, table[, i] / total)
    }
    table
  }

  # For each edge (to, source, entry): result[to] += weight table[entry] vector[source].
  layer <- function(vector, table, width, edges, weights) {
    edges <- matrix(edges + 1, nrow = 3)
    rows <- max(nrow(vector), nrow(table))
    terms <- recycled(table, rows)[, edges[3, ], drop = FALSE] * recycled(vector, rows)[, edges[2, ], drop = FALSE]
    unname(t(rowsum(t(terms) * weights, edges[1, ])))
  }

  bakry_mokhlis_formula <- function(delta, lambda1, lambda2) {
    sizes <- c(4)
    counts <- race(sizes, list(delta / lambda1), 1.0, 1.0)
    sizes_2 <- c(2)
    counts_2 <- race(sizes_2, list(delta / lambda2), 1.0, 1.0)
    edges <- c(0, 0, 2, 0, 0, 3, 0, 0, 4, 1, 0, 2, 1, 0, 3)
    weights <- c(0.16666666666666666, 0.75, 1.0, 0.3333333333333333, 0.25)
    sums <- layer(matrix(1), counts, 2, edges, weights)
    edges_2 <- c(0, 0, 1, 0, 0, 2, 0, 1, 1, 0, 1, 2)
    weights_2 <- c(1.0, 1.0, 0.5, 1.0)
    sums_2 <- layer(sums, counts_2, 1, edges_2, weights_2)
    total <- sums_2[, 1]
    total
  }

  function(delta, lambda1, lambda2) {
    if (!isTRUE(all(delta > 0.0 & delta < Inf))) stop("delta must be positive")
    if (!isTRUE(all(lambda1 > 0.0 & lambda1 < Inf))) stop("lambda1 must be positive")
    if (!isTRUE(all(lambda2 > 0.0 & lambda2 < Inf))) stop("lambda2 must be positive")
    size <- max(1, lengths(list(delta, lambda1, lambda2)))
    value <- lapply(list(delta, lambda1, lambda2), function(value) rep_len(as.double(value), size))
    value <- rep_len(suppressWarnings(do.call(bakry_mokhlis_formula, value)), size)
    if (!all(is.finite(value))) stop("double precision is not enough at these arguments")
    value
  }
})
