function value = ozler_gurler(alpha, lambda1, lambda2)
% Reliability of k_out_of_n(2, 3, 'F') with strength FGM(Exponential(lambda1), alpha) under stress
% Exponential(lambda2). Written by symrel.
%   R = 3*lambda2*(1 + alpha)/(lambda2 + 2*lambda1) + 9*alpha*lambda2/(lambda2 + 4*lambda1) - 2*alpha*lambda2/(lambda2
%       + 6*lambda1) - 2*lambda2*(1 + 5*alpha)/(lambda2 + 3*lambda1)
%   alpha: in [-1/4, 1/2]; lambda1, lambda2: positive
% Save as ozler_gurler.m, for MATLAB R2016b or later, or Octave. The arguments broadcast. It stops without 12 digits.
  value = zeros(size(double(alpha) + double(lambda1) + double(lambda2)));
  [alpha, lambda1, lambda2] = deal(double(alpha) + value, double(lambda1) + value, double(lambda2) + value);
  if ~all(reshape(alpha >= -0.25 & alpha <= 0.5, [], 1)), error('alpha must be in [-1/4, 1/2]'); end
  if ~all(reshape(lambda1 > 0.0 & lambda1 < Inf, [], 1)), error('lambda1 must be positive'); end
  if ~all(reshape(lambda2 > 0.0 & lambda2 < Inf, [], 1)), error('lambda2 must be positive'); end
  largest = max(lambda1, lambda2);
  lambda1 = lambda1 ./ largest;
  lambda2 = lambda2 ./ largest;
  t1 = lambda1 .* (lambda1 .* (12.0 .* (0.25 + alpha) + 117.0) + lambda2 .* (6.0 .* (0.5 - alpha) + 71.0));
  top = lambda2 .* (lambda1 .* (t1 + 15.0 .* (lambda2 .* lambda2)) + lambda2 .* lambda2 .* lambda2);
  t2 = (2.0 .* lambda1 + lambda2) .* (3.0 .* lambda1 + lambda2) .* (4.0 .* lambda1 + lambda2);
  bottom = t2 .* (6.0 .* lambda1 + lambda2);
  formula = top ./ bottom;
  value = formula;
  if ~all(reshape(isfinite(value) & ((bottom >= 1e-304) & ((top >= 1e-304) | (bottom >= 1e-11)) & (formula < Inf)), [], 1)), error('double precision is not enough at these arguments'); end
end
