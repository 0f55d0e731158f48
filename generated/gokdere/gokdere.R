# Written by symrel. It needs no part of symrel or SymPy.
#
# Reliability from time t for h of DynamicStressStrength(series([1]), strength=Weibull(shape=1/5,
# scale=50/t), stresses=[Weibull(shape=3/5, scale=4*t/5), Weibull(shape=3/5, scale=6*t/5),
# Weibull(shape=8/5, scale=11*t/10)], time=t).
#
#   h: 0 or more
#   t: 0 or more
#
# The arguments are recycled. It stops with an error where doubles cannot give 12 digits.

gokdere <- local({
  # A number is a vector, with one value for each point. A table has one column for each entry.
  recycled <- function(table, rows) table[rep_len(seq_len(nrow(table)), rows), , drop = FALSE]
  pick <- function(test, yes, no) ifelse(rep_len(test, max(length(test), length(yes), length(no))), yes, no)

  gokdere_formula <- function(h, t) {
    t_2 <- -3.99538268456537
    t_3 <- 57.64717254382401
    t_4 <- pmin(h + t, t_3)
    t_5 <- 18000.0 + t_2 * t_4^2
    t_6 <- 18000.0 + t^2 * t_2
    t_7 <- (t_5 / t_6)^(0.12514445785920794)
    t_8 <- pick(t < t_4, t_7, 1.0)
    t_9 <- 0.896574280056598
    t_10 <- 6000.0 - 1.1 * (h + t)^2 * t_9
    t_11 <- 70.60307892327448
    t_12 <- pmax(t, t_11)
    t_13 <- 6000.0 - 1.1 * t_9 * t_12^2
    t_14 <- (t_10 / t_13)^(0.5069802521178284)
    t_15 <- pick(h + t > t_12, t_14, 1.0)
    t_16 <- -2.1898920986635027
    t_17 <- pmin(h + t, t_11)
    t_18 <- t_16 * t_17^2
    t_19 <- 12000.0 + t_18
    t_20 <- t_16 * pmax(t, t_3)^2
    t_21 <- 12000.0 + t_20
    t_22 <- (t_19 / t_21)^(0.22832175169961635)
    t_23 <- pick(pmax(t, t_3) < t_17, t_22, 1.0)
    t_24 <- pick(((h + t < t_3 | h + t < t_11) | h + t < 77.99848091734826), t_8 * t_15 * t_23, 0.0)
    v1 <- t_24
    t_25 <- -1.1 * (h + t)^2 * t_9
    t_26 <- abs(1.0 / t_13)
    t_27 <- -1.1 * t_9 * t_12^2
    t_28 <- (6000.0 + abs(t_25)) * t_26 + (6000.0 + abs(t_27)) * abs(t_10) * t_26 / abs(t_13)
    t_29 <- pick(h + t > t_12, t_28 * abs(t_14) / abs(t_10 / t_13), 1.0)
    t_30 <- abs(1.0 / t_6)
    t_31 <- (18000.0 + abs(t_2 * t_4^2)) * t_30
    t_32 <- (t_31 + (18000.0 + abs(t^2 * t_2)) * t_30 * abs(t_5) / abs(t_6))
    t_33 <- pick(t < t_4, t_32 * abs(t_7) / abs(t_5 / t_6), 1.0)
    t_34 <- abs(1.0 / t_21)
    t_35 <- (12000.0 + abs(t_18)) * t_34 + (12000.0 + abs(t_20)) * t_34 * abs(t_19) / abs(t_21)
    t_36 <- pick(pmax(t, t_3) < t_17, t_35 * abs(t_22) / abs(t_19 / t_21), 1.0)
    t_37 <- t_29 * abs(t_8 * t_23) + t_33 * abs(t_15 * t_23)
    t_38 <- pick(((h + t < t_3 | h + t < t_11) | h + t < 77.99848091734826), t_37 + t_36 * abs(t_8 * t_15), 0.0)
    t_39 <- 1.0 + t_29 * abs(-t_8 * t_23) + t_33 * abs(-t_15 * t_23)
    t_40 <- pick(((h + t < t_3 | h + t < t_11) | h + t < 77.99848091734826), t_39 + t_36 * abs(-t_8 * t_15), 1.0)
    t_41 <- pick(((h + t < t_3 | h + t < t_11) | h + t < 77.99848091734826), 1.0 - t_8 * t_15 * t_23, 1.0)
    t_42 <- pmin(t_38 + t_40, v1 * (t_38 / (1e-308 + abs(t_24)) + t_40 / (1e-308 + abs(t_41))))
    value <- v1
    pick(t_42 <= 1000 * abs(value), value, NaN)
  }

  function(h, t) {
    if (!isTRUE(all(h >= 0.0 & h < Inf))) stop("h must be 0 or more")
    if (!isTRUE(all(t >= 0.0 & t < Inf))) stop("t must be 0 or more")
    size <- max(1, lengths(list(h, t)))
    value <- lapply(list(h, t), function(value) rep_len(as.double(value), size))
    value <- rep_len(suppressWarnings(do.call(gokdere_formula, value)), size)
    if (!all(is.finite(value))) stop("double precision is not enough at these arguments")
    value
  }
})
