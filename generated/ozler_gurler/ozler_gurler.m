function value = ozler_gurler(alpha, lambda1, lambda2)
% Written by symrel. It needs no part of symrel or SymPy.
%
% Reliability of k_out_of_n(2, 3, 'F') with strength FGM(Exponential(lambda1), alpha) under stress
% Exponential(lambda2).
%
%   alpha: in [-1/4, 1/2]
%   lambda1: positive
%   lambda2: positive
%
% Save this file as ozler_gurler.m. It runs in MATLAB R2016b or later, and in Octave. The arguments broadcast.
% It stops with an error where doubles cannot give 12 digits.
  require(alpha >= -0.25 & alpha <= 0.5, 'alpha must be in [-1/4, 1/2]');
  require(lambda1 > 0.0 & lambda1 < Inf, 'lambda1 must be positive');
  require(lambda2 > 0.0 & lambda2 < Inf, 'lambda2 must be positive');
  value = broadcast(@ozler_gurler_formula, {alpha, lambda1, lambda2});
  require(isfinite(value), 'double precision is not enough at these arguments');
end

function value = ozler_gurler_formula(alpha, lambda1, lambda2)
  t = lambda1 ./ lambda2;
  sizes = [3];
  counts = race(sizes, {t}, 1.0, 1.0);
  edges = [0, 0, 2, 0, 0, 3];
  weights = [1.0, 1.0];
  sums = layer(1.0, counts, 1, edges, weights);
  total = sums(:, 1);
  t_2 = 2.0 .* lambda1 ./ lambda2;
  sizes_2 = [3];
  counts_2 = race(sizes_2, {t_2}, 1.0, 1.0);
  edges_2 = [0, 0, 2, 0, 0, 3];
  weights_2 = [1.0, 1.0];
  sums_2 = layer(1.0, counts_2, 1, edges_2, weights_2);
  total_2 = sums_2(:, 1);
  sizes_3 = [2, 1];
  counts_3 = race(sizes_3, {t, t_2}, 1.0, 1.0);
  edges_3 = [0, 0, 3, 0, 0, 4, 0, 0, 5];
  weights_3 = [1.0, 1.0, 1.0];
  sums_3 = layer(1.0, counts_3, 1, edges_3, weights_3);
  total_3 = sums_3(:, 1);
  t_3 = total .* (1.0 + 2.0 .* alpha);
  t_4 = total_2 .* alpha;
  t_5 = -3.0 .* total_3 .* alpha;
  value = t_3 + t_4 - 3.0 .* total_3 .* alpha;
  value = pick(abs(t_3) + abs(t_4) + abs(t_5) <= 1000 * abs(value), value, NaN);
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
