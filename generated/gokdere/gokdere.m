function value = gokdere(h, t)
% Written by symrel. It needs no part of symrel or SymPy.
%
% Reliability from time t for h of DynamicStressStrength(series([1]), strength=Weibull(shape=1/5,
% scale=50/t), stresses=[Weibull(shape=3/5, scale=4*t/5), Weibull(shape=3/5, scale=6*t/5),
% Weibull(shape=8/5, scale=11*t/10)], time=t).
%
%   h: 0 or more
%   t: 0 or more
%
% Save this file as gokdere.m. It runs in MATLAB R2016b or later, and in Octave. The arguments broadcast.
% It stops with an error where doubles cannot give 12 digits.
  require(h >= 0.0 & h < Inf, 'h must be 0 or more');
  require(t >= 0.0 & t < Inf, 't must be 0 or more');
  value = broadcast(@gokdere_formula, {h, t});
  require(isfinite(value), 'double precision is not enough at these arguments');
end

function value = gokdere_formula(h, t)
  t_2 = -3.99538268456537;
  t_3 = 57.64717254382401;
  t_4 = min(h + t, t_3);
  t_5 = t_2 .* t_4 .^ 2;
  t_6 = 18000.0 + t_5;
  t_7 = t .^ 2 .* t_2;
  t_8 = 18000.0 + t_7;
  t_9 = real((t_6 ./ t_8) .^ (0.12514445785920794));
  t_10 = pick(t < t_4, t_9, 1.0);
  t_11 = 0.896574280056598;
  t_12 = 6000.0 - 1.1 .* (h + t) .^ 2 .* t_11;
  t_13 = 70.60307892327448;
  t_14 = 6000.0 - 1.1 .* t_11 .* max(t, t_13) .^ 2;
  t_15 = real((t_12 ./ t_14) .^ (0.5069802521178284));
  t_16 = pick(h + t > max(t, t_13), t_15, 1.0);
  t_17 = -2.1898920986635027;
  t_18 = min(h + t, t_13);
  t_19 = t_17 .* t_18 .^ 2;
  t_20 = 12000.0 + t_19;
  t_21 = t_17 .* max(t, t_3) .^ 2;
  t_22 = 12000.0 + t_21;
  t_23 = real((t_20 ./ t_22) .^ (0.22832175169961635));
  t_24 = pick(max(t, t_3) < t_18, t_23, 1.0);
  t_25 = pick(((h + t < t_3 | h + t < t_13) | h + t < 77.99848091734826), t_10 .* t_16 .* t_24, 0.0);
  v1 = t_25;
  t_26 = -1.1 .* (h + t) .^ 2 .* t_11;
  t_27 = abs(1.0 ./ t_14);
  t_28 = -1.1 .* t_11 .* max(t, t_13) .^ 2;
  t_29 = (6000.0 + abs(t_26)) .* t_27 + (6000.0 + abs(t_28)) .* abs(t_12) .* t_27 ./ abs(t_14);
  t_30 = pick(h + t > max(t, t_13), t_29 .* abs(t_15) ./ abs(t_12 ./ t_14), 1.0);
  t_31 = abs(1.0 ./ t_8);
  t_32 = (18000.0 + abs(t_5)) .* t_31 + (18000.0 + abs(t_7)) .* t_31 .* abs(t_6) ./ abs(t_8);
  t_33 = pick(t < t_4, t_32 .* abs(t_9) ./ abs(t_6 ./ t_8), 1.0);
  t_34 = abs(1.0 ./ t_22);
  t_35 = (12000.0 + abs(t_19)) .* t_34 + (12000.0 + abs(t_21)) .* t_34 .* abs(t_20) ./ abs(t_22);
  t_36 = pick(max(t, t_3) < t_18, t_35 .* abs(t_23) ./ abs(t_20 ./ t_22), 1.0);
  t_37 = t_30 .* abs(t_10 .* t_24) + t_33 .* abs(t_16 .* t_24);
  t_38 = pick(((h + t < t_3 | h + t < t_13) | h + t < 77.99848091734826), t_37 + t_36 .* abs(t_10 .* t_16), 0.0);
  t_39 = 1.0 + t_30 .* abs(-t_10 .* t_24) + t_33 .* abs(-t_16 .* t_24);
  t_40 = pick(((h + t < t_3 | h + t < t_13) | h + t < 77.99848091734826), t_39 + t_36 .* abs(-t_10 .* t_16), 1.0);
  t_41 = pick(((h + t < t_3 | h + t < t_13) | h + t < 77.99848091734826), 1.0 - t_10 .* t_16 .* t_24, 1.0);
  t_42 = min(t_38 + t_40, v1 .* (t_38 ./ (1e-308 + abs(t_25)) + t_40 ./ (1e-308 + abs(t_41))));
  value = v1;
  value = pick(t_42 <= 1000 * abs(value), value, NaN);
end

function require(holds, message)
  if ~all(holds(:))
    error('%s', message);
  end
end

function value = broadcast(formula_, given)
  % Inside, a number is a column with one value for each point, and a table has one column for each entry.
  blank = 0;
  for i = 1:numel(given)
    blank = blank + zeros(size(given{i}));
  end
  for i = 1:numel(given)
    given{i} = reshape(double(given{i}) + blank, [], 1);
  end
  value = reshape(formula_(given{:}) + blank(:), size(blank));
end

function value = pick(test, yes, no)
  blank = zeros(size(test + yes + no));
  test = (test + blank) ~= 0;
  yes = yes + blank;
  value = no + blank;
  value(test) = yes(test);
end
