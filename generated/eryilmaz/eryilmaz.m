function value = eryilmaz(alpha, beta, theta)
% Written by symrel. It needs no part of symrel or SymPy.
%
% Reliability of consecutive(2, 3, 'G') with strength change_point(2, Exponential(alpha),
% Exponential(beta)) under stress Exponential(theta).
%
%   alpha: positive
%   beta: positive
%   theta: positive
%
% Save this file as eryilmaz.m. It runs in MATLAB R2016b or later, and in Octave. The arguments broadcast.
% It stops with an error where doubles cannot give 12 digits.
  require(alpha > 0.0 & alpha < Inf, 'alpha must be positive');
  require(beta > 0.0 & beta < Inf, 'beta must be positive');
  require(theta > 0.0 & theta < Inf, 'theta must be positive');
  value = broadcast(@eryilmaz_formula, {alpha, beta, theta});
  require(isfinite(value), 'double precision is not enough at these arguments');
end

function value = eryilmaz_formula(alpha, beta, theta)
  sizes = [2, 1];
  counts = race(sizes, {alpha ./ theta, beta ./ theta}, 1.0, 1.0);
  edges = [0, 0, 3, 0, 0, 4, 0, 0, 5];
  weights = [0.5, 1.0, 1.0];
  sums = layer(1.0, counts, 1, edges, weights);
  total = sums(:, 1);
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
