function value = ksir_bouhadjar(q)
% Written by symrel. It needs no part of symrel or SymPy.
%
% Reliability of consecutive(2, 15, 'F') with q = q.
%
%   q: in [0, 1]
%
% Save this file as ksir_bouhadjar.m. It runs in MATLAB R2016b or later, and in Octave. The arguments broadcast.
% It stops with an error where doubles cannot give 12 digits.
  require(q >= 0.0 & q <= 1.0, 'q must be in [0, 1]');
  value = broadcast(@ksir_bouhadjar_formula, {q});
  require(isfinite(value), 'double precision is not enough at these arguments');
end

function value = ksir_bouhadjar_formula(q)
  v1 = 1.0 - q;
  v2 = v1;
  v3 = v1;
  v2 = v1 + q .* v2;
  v2 = v1 .* v2;
  v4 = v2;
  v3 = v2 + q .* v3;
  v3 = v1 .* v3;
  v2 = v3;
  v4 = v3 + q .* v4;
  v4 = v1 .* v4;
  v3 = v4;
  v2 = v4 + q .* v2;
  v2 = v1 .* v2;
  v4 = v2;
  v3 = v2 + q .* v3;
  v3 = v1 .* v3;
  v2 = v3;
  v4 = v3 + q .* v4;
  v4 = v1 .* v4;
  v3 = v4;
  v2 = v4 + q .* v2;
  v2 = v1 .* v2;
  v4 = v2;
  v3 = v2 + q .* v3;
  v3 = v1 .* v3;
  v2 = v3;
  v4 = v3 + q .* v4;
  v4 = v1 .* v4;
  v3 = v4;
  v2 = v4 + q .* v2;
  v2 = v1 .* v2;
  v4 = v2;
  v3 = v2 + q .* v3;
  v3 = v1 .* v3;
  v2 = v3;
  v4 = v3 + q .* v4;
  v4 = v1 .* v4;
  v3 = v4;
  v2 = v4 + q .* v2;
  v3 = v1 .* v2 + q .* v3;
  value = v3;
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
