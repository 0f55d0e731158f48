# Written by symrel. It needs no part of symrel or SymPy.
#
# Reliability of consecutive(2, 3, 'G') with strength change_point(2, Exponential(alpha),
# Exponential(beta)) under stress Exponential(theta).
#
#   alpha: positive
#   beta: positive
#   theta: positive
#
# The arguments are recycled. It stops with an error where doubles cannot give 12 digits.

eryilmaz <- local({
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

  eryilmaz_formula <- function(alpha, beta, theta) {
    sizes <- c(2, 1)
    counts <- race(sizes, list(alpha / theta, beta / theta), 1.0, 1.0)
    edges <- c(0, 0, 3, 0, 0, 4, 0, 0, 5)
    weights <- c(0.5, 1.0, 1.0)
    sums <- layer(matrix(1), counts, 1, edges, weights)
    total <- sums[, 1]
    total
  }

  function(alpha, beta, theta) {
    if (!isTRUE(all(alpha > 0.0 & alpha < Inf))) stop("alpha must be positive")
    if (!isTRUE(all(beta > 0.0 & beta < Inf))) stop("beta must be positive")
    if (!isTRUE(all(theta > 0.0 & theta < Inf))) stop("theta must be positive")
    size <- max(1, lengths(list(alpha, beta, theta)))
    value <- lapply(list(alpha, beta, theta), function(value) rep_len(as.double(value), size))
    value <- rep_len(suppressWarnings(do.call(eryilmaz_formula, value)), size)
    if (!all(is.finite(value))) stop("double precision is not enough at these arguments")
    value
  }
})
