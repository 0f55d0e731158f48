function value = ksir_bouhadjar(q)
% Reliability of consecutive(2, 15, 'F') with q = q. Written by symrel.
%   q: in [0, 1]
% Save as ksir_bouhadjar.m, for MATLAB R2016b or later, or Octave. The arguments broadcast. It stops without 12 digits.
  value = zeros(size(double(q)));
  [q] = deal(double(q) + value);
  if ~all(reshape(q >= 0.0 & q <= 1.0, [], 1)), error('q must be in [0, 1]'); end
  t1 = 1.0 - q;
  t2 = q .* t1;
  t3 = t1 .* (t1 + t2);
  t2 = t1 .* (t3 + t2);
  t3 = t1 .* (t2 + q .* t3);
  t2 = t1 .* (t3 + q .* t2);
  t3 = t1 .* (t2 + q .* t3);
  t2 = t1 .* (t3 + q .* t2);
  t3 = t1 .* (t2 + q .* t3);
  t2 = t1 .* (t3 + q .* t2);
  t3 = t1 .* (t2 + q .* t3);
  t2 = t1 .* (t3 + q .* t2);
  t3 = t1 .* (t2 + q .* t3);
  t2 = t1 .* (t3 + q .* t2);
  total = t1 .* (t2 + q .* t3) + q .* t2;
  value = total;
  if ~all(reshape(isfinite(value), [], 1)), error('double precision is not enough at these arguments'); end
end
