function value = eryilmaz(alpha, beta, theta)
% Reliability of consecutive(2, 3, 'G') with strength change_point(2, Exponential(alpha), Exponential(beta)) under
% stress Exponential(theta). Written by symrel.
%   R = theta/(theta + 2*alpha) + theta/(theta + alpha + beta) - theta/(theta + 2*alpha + beta)
%   alpha, beta, theta: positive
% Save as eryilmaz.m, for MATLAB R2016b or later, or Octave. The arguments broadcast. It stops without 12 digits.
  value = zeros(size(double(alpha) + double(beta) + double(theta)));
  [alpha, beta, theta] = deal(double(alpha) + value, double(beta) + value, double(theta) + value);
  if ~all(reshape(alpha > 0.0 & alpha < Inf, [], 1)), error('alpha must be positive'); end
  if ~all(reshape(beta > 0.0 & beta < Inf, [], 1)), error('beta must be positive'); end
  if ~all(reshape(theta > 0.0 & theta < Inf, [], 1)), error('theta must be positive'); end
  largest = max(max(alpha, beta), theta);
  alpha = alpha ./ largest;
  beta = beta ./ largest;
  theta = theta ./ largest;
  t1 = alpha .* (4.0 .* alpha + 3.0 .* beta + 4.0 .* theta) + beta .* (beta + 2.0 .* theta) + theta .* theta;
  top = theta .* t1;
  bottom = (2.0 .* alpha + theta) .* (alpha + beta + theta) .* (2.0 .* alpha + beta + theta);
  formula = top ./ bottom;
  value = formula;
  if ~all(reshape(isfinite(value) & ((bottom >= 1e-305) & ((top >= 1e-305) | (bottom >= 1e-13)) & (formula < Inf)), [], 1)), error('double precision is not enough at these arguments'); end
end
