function value = bakry_mokhlis(delta, lambda1, lambda2)
% Written by symrel. It needs no part of symrel or SymPy.
%
% Reliability of consecutive(2, 6, 'F') with strength Exponential(delta) under stress
% change_point(4, Exponential(lambda1), Exponential(lambda2)).
%
%   delta: positive
%   lambda1: positive
%   lambda2: positive
%
% Save this file as bakry_mokhlis.m. It runs in MATLAB R2016b or later, and in Octave. The arguments broadcast.
% It stops with an error where doubles cannot give 12 digits.
  require(delta > 0.0 & delta < Inf, 'delta must be positive');
  require(lambda1 > 0.0 & lambda1 < Inf, 'lambda1 must be positive');
  require(lambda2 > 0.0 & lambda2 < Inf, 'lambda2 must be positive');
  value = broadcast(@bakry_mokhlis_formula, {delta, lambda1, lambda2});
  require(isfinite(value), 'double precision is not enough at these arguments');
end

function value = bakry_mokhlis_formula(delta, lambda1, lambda2)
  sizes = [4];
  counts = race(sizes, {delta ./ lambda1}, 1.0, 1.0);
  sizes_2 = [2];
  counts_2 = race(sizes_2, {delta ./ lambda2}, 1.0, 1.0);
  edges = [0, 0, 2, 0, 0, 3, 0, 0, 4, 1, 0, 2, 1, 0, 3];
  weights = [0.16666666666666666, 0.75, 1.0, 0.3333333333333333, 0.25];
  sums = layer(1.0, counts, 2, edges, weights);
  edges_2 = [0, 0, 1, 0, 0, 2, 0, 1, 1, 0, 1, 2];
  weights_2 = [1.0, 1.0, 0.5, 1.0];
  sums_2 = layer(sums, counts_2, 1, edges_2, weights_2);
  total = sums_2(:, 1);
  value = total;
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

function table = race(sizes, rates, stop, gain)
  % Components fail at constant rates until a clock of rate `stop` rings: gain times the time in each state.
  strides = fliplr(cumprod([1, fliplr(sizes(2:end) + 1)]));
  rows = max(cellfun(@numel, [rates, {stop, gain}]));
  rates = cell2mat(cellfun(@(rate) rate + zeros(rows, 1), rates, 'UniformOutput', false));
  table = zeros(rows, prod(sizes + 1));
  table(:, end) = gain;
  for i = size(table, 2):-1:2
    working = mod(floor((i - 1) ./ strides), sizes + 1);
    own = working > 0;
    leaving = working(own) .* rates(:, own);
    total = stop + sum(leaving, 2);
    table(:, i - strides(own)) = table(:, i - strides(own)) + table(:, i) .* (leaving ./ total);
    table(:, i) = table(:, i) ./ total;
  end
  table(:, 1) = pick(stop == 0, 0, table(:, 1) ./ stop);
end

function result = layer(vector, table, width, edges, weights)
  % For each edge (to, source, entry): result(to) += weight table(entry) vector(source).
  edges = reshape(edges + 1, 3, []);
  terms = table(:, edges(3, :)) .* vector(:, edges(2, :));
  result = full(terms * sparse(1:numel(weights), edges(1, :), weights, numel(weights), width));
end
