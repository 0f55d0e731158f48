# Written by symrel. It needs no part of symrel or SymPy.
#
# Reliability of consecutive(2, 15, 'F') with q = q.
#
#   q: in [0, 1]
#
# The arguments are recycled. It stops with an error where doubles cannot give 12 digits.

ksir_bouhadjar <- local({
  # A number is a vector, with one value for each point. A table has one column for each entry.
  recycled <- function(table, rows) table[rep_len(seq_len(nrow(table)), rows), , drop = FALSE]
  pick <- function(test, yes, no) ifelse(rep_len(test, max(length(test), length(yes), length(no))), yes, no)

  ksir_bouhadjar_formula <- function(q) {
    v1 <- 1.0 - q
    v2 <- v1
    v3 <- v1
    v2 <- v1 + q * v2
    v2 <- v1 * v2
    v4 <- v2
    v3 <- v2 + q * v3
    v3 <- v1 * v3
    v2 <- v3
    v4 <- v3 + q * v4
    v4 <- v1 * v4
    v3 <- v4
    v2 <- v4 + q * v2
    v2 <- v1 * v2
    v4 <- v2
    v3 <- v2 + q * v3
    v3 <- v1 * v3
    v2 <- v3
    v4 <- v3 + q * v4
    v4 <- v1 * v4
    v3 <- v4
    v2 <- v4 + q * v2
    v2 <- v1 * v2
    v4 <- v2
    v3 <- v2 + q * v3
    v3 <- v1 * v3
    v2 <- v3
    v4 <- v3 + q * v4
    v4 <- v1 * v4
    v3 <- v4
    v2 <- v4 + q * v2
    v2 <- v1 * v2
    v4 <- v2
    v3 <- v2 + q * v3
    v3 <- v1 * v3
    v2 <- v3
    v4 <- v3 + q * v4
    v4 <- v1 * v4
    v3 <- v4
    v2 <- v4 + q * v2
    v3 <- v1 * v2 + q * v3
    v3
  }

  function(q) {
    if (!isTRUE(all(q >= 0.0 & q <= 1.0))) stop("q must be in [0, 1]")
    size <- max(1, lengths(list(q)))
    value <- lapply(list(q), function(value) rep_len(as.double(value), size))
    value <- rep_len(suppressWarnings(do.call(ksir_bouhadjar_formula, value)), size)
    if (!all(is.finite(value))) stop("double precision is not enough at these arguments")
    value
  }
})
