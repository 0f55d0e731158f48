# Reliability of consecutive(2, 6, 'F') with strength Exponential(delta) under stress change_point(4,
# Exponential(lambda1), Exponential(lambda2)). Written by symrel.
#   R = 4*lambda1*lambda2/((lambda1 + 2*delta)*(lambda2 + delta)) - lambda1*lambda2/((lambda1 + 3*delta)*(lambda2 +
#       delta)) - lambda1*lambda2/((lambda1 + 2*delta)*(lambda2 + 2*delta)) - lambda1*lambda2/((lambda1 +
#       4*delta)*(lambda2 + delta)) - lambda1*lambda2/((lambda1 + 3*delta)*(lambda2 + 2*delta)) +
#       lambda1*lambda2/((lambda1 + 4*delta)*(lambda2 + 2*delta))
#   delta, lambda1, lambda2: positive
# The arguments are recycled. It stops with an error where doubles cannot give 12 digits.

bakry_mokhlis <- function(delta, lambda1, lambda2) suppressWarnings({
  size <- max(1, lengths(list(delta, lambda1, lambda2)))
  for (value in c("delta", "lambda1", "lambda2")) assign(value, rep_len(as.double(get(value)), size))
  if (!isTRUE(all(delta > 0.0 & delta < Inf))) stop("delta must be positive")
  if (!isTRUE(all(lambda1 > 0.0 & lambda1 < Inf))) stop("lambda1 must be positive")
  if (!isTRUE(all(lambda2 > 0.0 & lambda2 < Inf))) stop("lambda2 must be positive")
  largest <- pmax(pmax(delta, lambda1), lambda2)
  delta <- delta / largest
  lambda1 <- lambda1 / largest
  lambda2 <- lambda2 / largest
  t1 <- delta * (54.0 * delta + 26.0 * lambda1 + 20.0 * lambda2) + lambda1 * (3.0 * lambda1 + 9.0 * lambda2)
  top <- lambda2 * lambda1 * (delta * t1 + lambda1 * lambda1 * lambda2)
  t2 <- (delta + lambda2) * (2.0 * delta + lambda2) * (2.0 * delta + lambda1) * (3.0 * delta + lambda1)
  bottom <- t2 * (4.0 * delta + lambda1)
  formula <- top / bottom
  value <- rep_len(formula, size)
  if (!isTRUE(all(is.finite(value), (bottom >= 1e-304) & ((top >= 1e-304) | (bottom >= 1e-11)) & (formula < Inf)))) stop("double precision is not enough at these arguments")
  value
})
