# Reliability of consecutive(2, 3, 'G') with strength change_point(2, Exponential(alpha), Exponential(beta)) under
# stress Exponential(theta). Written by symrel.
#   R = theta/(theta + 2*alpha) + theta/(theta + alpha + beta) - theta/(theta + 2*alpha + beta)
#   alpha, beta, theta: positive
# The arguments are recycled. It stops with an error where doubles cannot give 12 digits.

eryilmaz <- function(alpha, beta, theta) suppressWarnings({
  size <- max(1, lengths(list(alpha, beta, theta)))
  for (value in c("alpha", "beta", "theta")) assign(value, rep_len(as.double(get(value)), size))
  if (!isTRUE(all(alpha > 0.0 & alpha < Inf))) stop("alpha must be positive")
  if (!isTRUE(all(beta > 0.0 & beta < Inf))) stop("beta must be positive")
  if (!isTRUE(all(theta > 0.0 & theta < Inf))) stop("theta must be positive")
  largest <- pmax(pmax(alpha, beta), theta)
  alpha <- alpha / largest
  beta <- beta / largest
  theta <- theta / largest
  t1 <- alpha * (4.0 * alpha + 3.0 * beta + 4.0 * theta) + beta * (beta + 2.0 * theta) + theta * theta
  top <- theta * t1
  bottom <- (2.0 * alpha + theta) * (alpha + beta + theta) * (2.0 * alpha + beta + theta)
  formula <- top / bottom
  value <- rep_len(formula, size)
  if (!isTRUE(all(is.finite(value), (bottom >= 1e-305) & ((top >= 1e-305) | (bottom >= 1e-13)) & (formula < Inf)))) stop("double precision is not enough at these arguments")
  value
})
