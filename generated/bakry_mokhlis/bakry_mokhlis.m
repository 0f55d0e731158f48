function value = bakry_mokhlis(delta, lambda1, lambda2)
% Reliability of consecutive(2, 6, 'F') with strength Exponential(delta) under stress change_point(4,
% Exponential(lambda1), Exponential(lambda2)). Written by symrel.
%   R = 4*lambda1*lambda2/((lambda1 + 2*delta)*(lambda2 + delta)) - lambda1*lambda2/((lambda1 + 3*delta)*(lambda2 +
%       delta)) - lambda1*lambda2/((lambda1 + 2*delta)*(lambda2 + 2*delta)) - lambda1*lambda2/((lambda1 +
%       4*delta)*(lambda2 + delta)) - lambda1*lambda2/((lambda1 + 3*delta)*(lambda2 + 2*delta)) +
%       lambda1*lambda2/((lambda1 + 4*delta)*(lambda2 + 2*delta))
%   delta, lambda1, lambda2: positive
% Save as bakry_mokhlis.m, for MATLAB R2016b or later, or Octave. The arguments broadcast. It stops without 12 digits.
  value = zeros(size(double(delta) + double(lambda1) + double(lambda2)));
  [delta, lambda1, lambda2] = deal(double(delta) + value, double(lambda1) + value, double(lambda2) + value);
  if ~all(reshape(delta > 0.0 & delta < Inf, [], 1)), error('delta must be positive'); end
  if ~all(reshape(lambda1 > 0.0 & lambda1 < Inf, [], 1)), error('lambda1 must be positive'); end
  if ~all(reshape(lambda2 > 0.0 & lambda2 < Inf, [], 1)), error('lambda2 must be positive'); end
  largest = max(max(delta, lambda1), lambda2);
  delta = delta ./ largest;
  lambda1 = lambda1 ./ largest;
  lambda2 = lambda2 ./ largest;
  t1 = delta .* (54.0 .* delta + 26.0 .* lambda1 + 20.0 .* lambda2);
  t2 = delta .* (t1 + lambda1 .* (3.0 .* lambda1 + 9.0 .* lambda2)) + lambda1 .* lambda1 .* lambda2;
  top = lambda2 .* lambda1 .* t2;
  t3 = (delta + lambda2) .* (2.0 .* delta + lambda2) .* (2.0 .* delta + lambda1) .* (3.0 .* delta + lambda1);
  bottom = t3 .* (4.0 .* delta + lambda1);
  formula = top ./ bottom;
  value = formula;
  if ~all(reshape(isfinite(value) & ((bottom >= 1e-304) & ((top >= 1e-304) | (bottom >= 1e-11)) & (formula < Inf)), [], 1)), error('double precision is not enough at these arguments'); end
end
