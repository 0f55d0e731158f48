# Reliability of consecutive(2, 15, 'F') with q = q. Written by symrel.
#   q: in [0, 1]
# The arguments are recycled. It stops with an error where doubles cannot give 12 digits.

ksir_bouhadjar <- function(q) suppressWarnings({
  size <- max(1, lengths(list(q)))
  for (value in c("q")) assign(value, rep_len(as.double(get(value)), size))
  if (!isTRUE(all(q >= 0.0 & q <= 1.0))) stop("q must be in [0, 1]")
  t1 <- 1.0 - q
  t2 <- q * t1
  t3 <- t1 * (t1 + t2)
  t2 <- t1 * (t3 + t2)
  t3 <- t1 * (t2 + q * t3)
  t2 <- t1 * (t3 + q * t2)
  t3 <- t1 * (t2 + q * t3)
  t2 <- t1 * (t3 + q * t2)
  t3 <- t1 * (t2 + q * t3)
  t2 <- t1 * (t3 + q * t2)
  t3 <- t1 * (t2 + q * t3)
  t2 <- t1 * (t3 + q * t2)
  t3 <- t1 * (t2 + q * t3)
  t2 <- t1 * (t3 + q * t2)
  total <- t1 * (t2 + q * t3) + q * t2
  value <- rep_len(total, size)
  if (!isTRUE(all(is.finite(value)))) stop("double precision is not enough at these arguments")
  value
})
