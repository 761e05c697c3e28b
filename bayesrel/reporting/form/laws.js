// From an expert's 5%, 50% and 95% points to a law. The rules are those of `priors/_elicit.py`, and a test holds the
// two together.

const LEVELS = [0.05, 0.5, 0.95];
const LARGEST_MISFIT = 0.03;

// The map of a range onto the whole line, by logit, by log or as it is; and back.
function lineFor(low, high) {
  if (low === -Infinity) return { to: (x) => x, from: (u) => u };
  if (high === Infinity) return { to: (x) => Math.log(x - low), from: (u) => low + Math.exp(u) };
  return { to: (x) => Math.log((x - low) / (high - x)), from: (u) => low + (high - low) / (1 + Math.exp(-u)) };
}

// Each family has its own line. Given a rough centre and spread there, it gives the distribution function of a member
// that lies near them.
function familyNamed(name, low, high) {
  const top = high === Infinity ? 1 : high;
  return {
    beta: {
      line: lineFor(low, top),
      near: (centre, spread) => (x) => betaCdf(
        softCount((1 + Math.exp(centre)) / spread ** 2), softCount((1 + Math.exp(-centre)) / spread ** 2),
        (x - low) / (top - low)),
    },
    gamma: {
      line: lineFor(0, Infinity),
      near: (centre, spread) => {
        const shape = softCount(spread ** -2);
        return (x) => gammaTails(shape, x * shape * Math.exp(-centre - 1 / (3 * shape + 1)))[0];
      },
    },
    lognormal: { line: lineFor(0, Infinity), near: (centre, spread) => (x) => normalCdf((Math.log(x) - centre) / spread) },
    normal: {
      line: lineFor(-Infinity, Infinity),
      near: (centre, spread) => {
        const kept = normalCdf((centre - low) / spread);
        return (x) => (kept > 1e-6 ? 1 - normalCdf((centre - x) / spread) / kept : NaN);
      },
    },
  }[name];
}

// The variance of the log of a gamma variable is about 1 / shape for a large shape, and its square for a small one.
const softCount = (precision) => precision + Math.sqrt(precision) / 2;

// The member of a family with the least sum of squared misses, searched for from the outer two points.
function closest(name, points, low, high) {
  const family = familyNamed(name, low, high);
  const missesOf = (cdf) => points.map(([level, x]) => cdf(x) - level);
  const [[z0, u0], [z1, u1]] = [points[0], points.at(-1)].map(([level, x]) => [normalQuantile(level), family.line.to(x)]);
  const spread = (u1 - u0) / (z1 - z0);
  const moved = ([shift, widening]) => family.near(u0 + spread * (shift - z0), spread * Math.exp(widening));
  const cdf = moved(leastSquares((change) => missesOf(moved(change)))), misses = missesOf(cdf);
  return { family: name, cdf, squares: dot(misses, misses), misfit: Math.max(...misses.map(Math.abs)) };
}

// A normal law on the line on each side of the median, with the corner between them rounded.
function smooth(points, low, high) {
  const line = lineFor(low, high), score = normalQuantile(0.95);
  const [first, middle, last] = points.map(([, x]) => line.to(x));
  const left = middle - first, right = last - middle;
  let reach = Math.min(left, right), slope, turn;
  do {
    reach /= 2;
    const rounding = 3 * reach / 16, determinant = left * right - rounding * (left + right);
    [slope, turn] = [score * (right - 2 * rounding) / determinant, score * (left - right) / determinant];
  } while (slope < score / left / 2 || slope + turn < score / right / 2);
  const ramp = (t) => (t > 1 ? t : t < -1 ? 0 : 3 / 16 + t / 2 + 3 * t * t / 8 - t ** 4 / 16);
  const scoreAt = (u) => -score + slope * (u - first) + turn * reach * ramp((u - middle) / reach);
  return { family: "smooth", cdf: (x) => normalCdf(scoreAt(line.to(x))) };
}

// With an answer on each edge of the range, only the median is left to match.
function fromMedian(median, low, high) {
  const share = (median - low) / (high - low), power = Math.log(0.5) / Math.log(Math.max(share, 1 - share));
  const cdf = (x) => betaCdf(share > 0.5 ? power : 1, share > 0.5 ? 1 : power, (x - low) / (high - low));
  return { family: "beta", cdf };
}

// `range` has `low` and `high`, which may be infinite, and `isRate`. An answer on its edge has no tail beyond it.
function lawThrough(values, { low, high, isRate }) {
  const points = values.map((x, at) => [LEVELS[at], x]).filter(([, x]) => x !== low && x !== high);
  const usual = low === -Infinity ? "normal" : high < Infinity || (isRate && values[2] < 1) ? "beta" : "gamma";
  let law = { squares: Infinity };
  if (points.length < 3) {
    law = points.length === 1 ? fromMedian(values[1], low, high) : closest(usual, points, low, high);
  } else {
    for (const name of new Set(low === 0 && high === Infinity ? [usual, "gamma", "lognormal", "normal"] : [usual])) {
      const candidate = closest(name, points, low, high);
      if (candidate.squares < law.squares - 1e-9) law = candidate;
    }
    if (!(law.misfit <= LARGEST_MISFIT)) law = smooth(points, low, high);
  }
  const line = lineFor(low, high), cdf = (x) => (x <= low ? 0 : x >= high ? 1 : law.cdf(x));
  const reach = low === -Infinity ? 100 * (values[2] - values[0]) : 200, centre = line.to(values[1]);
  const quantile = (level) => line.from(reaching((u) => cdf(line.from(u)), level, centre - reach, centre + reach));
  return { family: law.family, cdf, quantile };
}
