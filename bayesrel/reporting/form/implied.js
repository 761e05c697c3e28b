// What the answers imply together: the life of a new system, and how many failures to expect.

const DRAWS = 2000, MOST_FAILURES = 1000, MOST_EVENTS = 20000;

// For each baseline with a scale of 1: the cumulative hazard, its inverse, and the mean life.
const BASELINES = {
  exponential: () => ({ hazard: (age) => age, ageAt: (amount) => amount, mean: 1 }),
  weibull: ({ shape }) => ({
    hazard: (age) => age ** shape,
    ageAt: (amount) => amount ** (1 / shape),
    mean: Math.exp(logGamma(1 + 1 / shape)),
  }),
  gamma: ({ shape }) => withInverse((age) => -Math.log(gammaTails(shape, age)[1]), shape),
  lognormal: ({ log_sd }) => withInverse((age) => -Math.log(normalCdf(-Math.log(age) / log_sd)), Math.exp(log_sd ** 2 / 2)),
};

function withInverse(hazard, mean) {
  return { hazard, mean, ageAt: (amount) => Math.exp(reaching((u) => hazard(Math.exp(u)), amount, -60, 60)) };
}

function scaleFrom(model, size, baseline) {
  if (model.age) return model.age / baseline.ageAt(-Math.log(size));
  if (model.size === "b10") return size / baseline.ageAt(-Math.log(0.9));
  return { mttf: size / baseline.mean, rate: 1 / size, scale: size }[model.size];
}

// From the stretches of age since the system was new, to those after a repair; or null for an effect that is not known.
function repairFor(effect, random) {
  const memory = /^ara(\d+|-inf)$/.exec(effect);
  if (memory) {
    const reach = memory[1] === "-inf" ? Infinity : Number(memory[1]);
    return (ages, { rho }) => {
      const left = ages.map((age, at) => (ages.length - at <= reach ? age * (1 - rho) : age));
      return reach === Infinity ? [sum(left)] : left;
    };
  }
  return {
    minimal: (ages) => [sum(ages)],
    perfect: () => [],
    qr: () => [],
    "brown-proschan": (ages, { p_perfect }) => (random() < p_perfect ? [] : [sum(ages)]),
  }[effect] ?? null;
}

// The same answers must always read back the same.
function seededRandom() {
  let state = 12345;
  return () => (state = (state * 48271) % 2147483647) / 2147483647;
}

// Each value as often as the next, in a shuffled order.
function spreadOver(values, random) {
  const drawn = Array.from({ length: DRAWS }, (_, at) => [random(), values[at % values.length]]);
  return drawn.sort((one, other) => one[0] - other[0]).map(([, value]) => value);
}

// `answered` has values at evenly spaced levels of each law. It gives null where the page cannot tell.
function implied(model, answered) {
  if (!Object.hasOwn(BASELINES, model.baseline) || model.effect === "trp" || !answered[model.size]) return null;
  const random = seededRandom();
  const columns = Object.entries({ ...model.usual, ...answered }).map(([name, own]) => [name, spreadOver(own, random)]);
  const systems = Array.from({ length: DRAWS }, (_, at) => {
    const values = Object.fromEntries(columns.map(([name, drawn]) => [name, drawn[at]]));
    const baseline = BASELINES[model.baseline](values);
    return { values, baseline, scale: scaleFrom(model, values[model.size], baseline) };
  });
  const failedBy = (age) => sum(systems.map((own) => -Math.expm1(-own.baseline.hazard(age / own.scale)))) / DRAWS;
  const lives = [0.25, 0.5, 0.75].map((level) => Math.exp(reaching((u) => failedBy(Math.exp(u)), level, -60, 60)));
  const repair = repairFor(model.effect, random);
  return { lives, failures: repair && model.horizon ? failureLevels(systems, repair, model.horizon, random) : null };
}

// The 5%, 50% and 95% points of the number of failures. Where they are many, fewer systems are simulated.
function failureLevels(systems, repair, horizon, random) {
  const counts = [];
  for (let events = 0; counts.length < DRAWS && (events < MOST_EVENTS || counts.length < 60); ) {
    const { values, baseline, scale } = systems[counts.length];
    let ages = [], time = 0, count = 0;
    for (; count < MOST_FAILURES; count++) {
      const age = sum(ages), gap = baseline.ageAt(baseline.hazard(age) - Math.log(random())) - age;
      if ((time += Math.max(gap, 0) * scale / (values.pace ?? 1) ** count) > horizon) break;
      ages = repair([...ages, gap], values);
    }
    counts.push(count);
    events += count;
  }
  counts.sort((one, other) => one - other);
  return LEVELS.map((level) => counts[Math.floor(level * counts.length)]);
}
