# Reliability of k_out_of_n(2, 3, 'F') with strength FGM(Exponential(lambda1), alpha) under stress
# Exponential(lambda2). Written by symrel.
#   R = 3*lambda2*(1 + alpha)/(lambda2 + 2*lambda1) + 9*alpha*lambda2/(lambda2 + 4*lambda1) - 2*alpha*lambda2/(lambda2
#       + 6*lambda1) - 2*lambda2*(1 + 5*alpha)/(lambda2 + 3*lambda1)
#   alpha: in [-1/4, 1/2]; lambda1, lambda2: positive
# The arguments are recycled. It stops with an error where doubles cannot give 12 digits.

ozler_gurler <- function(alpha, lambda1, lambda2) suppressWarnings({
  size <- max(1, lengths(list(alpha, lambda1, lambda2)))
  for (value in c("alpha", "lambda1", "lambda2")) assign(value, rep_len(as.double(get(value)), size))
  if (!isTRUE(all(alpha >= -0.25 & alpha <= 0.5))) stop("alpha must be in [-1/4, 1/2]")
  if (!isTRUE(all(lambda1 > 0.0 & lambda1 < Inf))) stop("lambda1 must be positive")
  if (!isTRUE(all(lambda2 > 0.0 & lambda2 < Inf))) stop("lambda2 must be positive")
  largest <- pmax(lambda1, lambda2)
  lambda1 <- lambda1 / largest
  lambda2 <- lambda2 / largest
  t1 <- lambda1 * (lambda1 * (12.0 * (0.25 + alpha) + 117.0) + lambda2 * (6.0 * (0.5 - alpha) + 71.0))
  top <- lambda2 * (lambda1 * (t1 + 15.0 * (lambda2 * lambda2)) + lambda2 * lambda2 * lambda2)
  t2 <- (2.0 * lambda1 + lambda2) * (3.0 * lambda1 + lambda2) * (4.0 * lambda1 + lambda2)
  bottom <- t2 * (6.0 * lambda1 + lambda2)
  formula <- top / bottom
  value <- rep_len(formula, size)
  if (!isTRUE(all(is.finite(value), (bottom >= 1e-304) & ((top >= 1e-304) | (bottom >= 1e-11)) & (formula < Inf)))) stop("double precision is not enough at these arguments")
  value
})
