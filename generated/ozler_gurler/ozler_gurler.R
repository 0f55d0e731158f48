# Written by symrel. It needs no part of symrel or SymPy.
#
# Reliability of k_out_of_n(2, 3, 'F') with strength FGM(Exponential(lambda1), alpha) under stress
# Exponential(lambda2).
#
#   alpha: in [-1/4, 1/2]
#   lambda1: positive
#   lambda2: positive
#
# The arguments are recycled. It stops with an error where doubles cannot give 12 digits.

ozler_gurler <- local({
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

  ozler_gurler_formula <- function(alpha, lambda1, lambda2) {
    t <- lambda1 / lambda2
    sizes <- c(3)
    counts <- race(sizes, list(t), 1.0, 1.0)
    edges <- c(0, 0, 2, 0, 0, 3)
    weights <- c(1.0, 1.0)
    sums <- layer(matrix(1), counts, 1, edges, weights)
    total <- sums[, 1]
    t_2 <- 2.0 * lambda1 / lambda2
    sizes_2 <- c(3)
    counts_2 <- race(sizes_2, list(t_2), 1.0, 1.0)
    edges_2 <- c(0, 0, 2, 0, 0, 3)
    weights_2 <- c(1.0, 1.0)
    sums_2 <- layer(matrix(1), counts_2, 1, edges_2, weights_2)
    total_2 <- sums_2[, 1]
    sizes_3 <- c(2, 1)
    counts_3 <- race(sizes_3, list(t, t_2), 1.0, 1.0)
    edges_3 <- c(0, 0, 3, 0, 0, 4, 0, 0, 5)
    weights_3 <- c(1.0, 1.0, 1.0)
    sums_3 <- layer(matrix(1), counts_3, 1, edges_3, weights_3)
    total_3 <- sums_3[, 1]
    t_3 <- total * (1.0 + 2.0 * alpha)
    t_4 <- total_2 * alpha
    t_5 <- -3.0 * total_3 * alpha
    value <- t_3 + t_4 - 3.0 * total_3 * alpha
    pick(abs(t_3) + abs(t_4) + abs(t_5) <= 1000 * abs(value), value, NaN)
  }

  function(alpha, lambda1, lambda2) {
    if (!isTRUE(all(alpha >= -0.25 & alpha <= 0.5))) stop("alpha must be in [-1/4, 1/2]")
    if (!isTRUE(all(lambda1 > 0.0 & lambda1 < Inf))) stop("lambda1 must be positive")
    if (!isTRUE(all(lambda2 > 0.0 & lambda2 < Inf))) stop("lambda2 must be positive")
    size <- max(1, lengths(list(alpha, lambda1, lambda2)))
    value <- lapply(list(alpha, lambda1, lambda2), function(value) rep_len(as.double(value), size))
    value <- rep_len(suppressWarnings(do.call(ozler_gurler_formula, value)), size)
    if (!all(is.finite(value))) stop("double precision is not enough at these arguments")
    value
  }
})
