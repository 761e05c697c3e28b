// The special functions and searches that a browser lacks.
"use strict";

const MOST_TERMS = 100000;

function logGamma(x) {
  let product = 1;
  for (; x < 12; x += 1) product *= x;
  const small = 1 / (x * x);
  const series = (1 / 12 - small * (1 / 360 - small * (1 / 1260 - small / 1680))) / x;
  return (x - 0.5) * Math.log(x) - x + Math.log(2 * Math.PI) / 2 + series - Math.log(product);
}

// The value of first + a(1) / (b(1) + a(2) / (b(2) + ...)), by Lentz's method. `term(n)` gives [a(n), b(n)].
function continuedFraction(first, term) {
  const notZero = (value) => value || 1e-300;
  let value = notZero(first), upper = value, lower = 0;
  for (let n = 1; n < MOST_TERMS; n++) {
    const [a, b] = term(n);
    lower = 1 / notZero(b + a * lower);
    upper = notZero(b + a / upper);
    value *= upper * lower;
    if (!(Math.abs(upper * lower - 1) > 1e-15)) break;
  }
  return value;
}

// The probabilities below and above x, under a gamma law of rate 1.
function gammaTails(shape, x) {
  if (x <= 0 || x === Infinity) return x <= 0 ? [0, 1] : [1, 0];
  const front = Math.exp(shape * Math.log(x) - x - logGamma(shape));
  if (x > shape + 1) {
    const above = front / continuedFraction(x + 1 - shape, (n) => [n * (shape - n), x + 1 - shape + 2 * n]);
    return [1 - above, above];
  }
  let term = 1 / shape, sum = term;
  for (let n = 1; n < MOST_TERMS && term > sum * 1e-16; n++) sum += term *= x / (shape + n);
  return [front * sum, 1 - front * sum];
}

function betaCdf(a, b, x) {
  if (x <= 0 || x >= 1) return x <= 0 ? 0 : 1;
  if (x > (a + 1) / (a + b + 2) + 1e-12) return 1 - betaCdf(b, a, 1 - x);
  const front = Math.exp(a * Math.log(x) + b * Math.log1p(-x) + logGamma(a + b) - logGamma(a) - logGamma(b)) / a;
  return front / continuedFraction(1, (n) => {
    const m = Math.floor(n / 2);
    return [(n % 2 ? -(a + m) * (a + b + m) : m * (b - m)) * x / ((a + n - 1) * (a + n)), 1];
  });
}

function normalCdf(z) {
  const tail = gammaTails(0.5, z * z / 2)[1] / 2;
  return z < 0 ? tail : 1 - tail;
}

// Where a rising function reaches a level, between two positions.
function reaching(rising, level, low, high) {
  for (let step = 0; step < 60; step++) {
    const middle = (low + high) / 2;
    if (rising(middle) < level) low = middle; else high = middle;
  }
  return (low + high) / 2;
}

const normalQuantile = (level) => reaching(normalCdf, level, -40, 40);
const sum = (values) => values.reduce((total, value) => total + value, 0);
const dot = (one, other) => sum(one.map((value, at) => value * other[at]));

// The two numbers, near zero, at which `misses` has the least sum of squares: Levenberg and Marquardt's method.
function leastSquares(misses) {
  let point = [0, 0], found = misses(point), damping = 1e-3;
  for (let step = 0; step < 200 && damping < 1e8 && dot(found, found) > 1e-22; step++) {
    const [u, v] = [[1e-6, 0], [0, 1e-6]].map((nudge) =>
      misses([point[0] + nudge[0], point[1] + nudge[1]]).map((value, at) => (value - found[at]) / 1e-6));
    const uu = dot(u, u) * (1 + damping), vv = dot(v, v) * (1 + damping), uv = dot(u, v);
    const stride = [uv * dot(v, found) - vv * dot(u, found), uv * dot(u, found) - uu * dot(v, found)]
      .map((value) => value / (uu * vv - uv * uv));
    const length = Math.max(1, Math.hypot(...stride));
    const trial = point.map((value, at) => value + stride[at] / length), there = misses(trial);
    if (dot(there, there) < dot(found, found)) [point, found, damping] = [trial, there, damping / 5];
    else damping *= 5;
  }
  return point;
}
