// The page: it reads what is typed, draws and reads back each law, and saves the CSV file.
// Users' words reach the page only through `textContent`.

const form = JSON.parse(document.getElementById("form").textContent);
const COLUMNS = ["q05", "q50", "q95"];
const PLOT = { width: 320, height: 80, row: 7, points: 120 };

const items = [...document.querySelectorAll("fieldset")].map((box, at) => ({
  ...form.questions[at],
  box,
  inputs: COLUMNS.map((name) => box.querySelector(`[name=${name}]`)),
}));

const rounded = (value, digits = 3) => {
  const short = Number(value.toPrecision(digits)), size = Math.abs(short);
  return size && (size < 1e-4 || size >= 1e9) ? short.toExponential() : String(short);
};

// A number, or a sentence that says why not. Beyond a share, a lone mark before three digits could mean either.
function numberIn(text, isShare) {
  const written = text.replace(/\s/g, "").replace("\u2212", "-"), isPercent = isShare && written.endsWith("%");
  let figure = isPercent ? written.slice(0, -1) : written;
  if (/^-?[1-9]\d{0,2}([.,])\d{3}(\1\d{3})+$/.test(figure)) figure = figure.replace(/[.,]/g, "");
  const readings = isShare ? null : bothReadings(figure);
  if (readings) return `Is ${text} ${readings[0]}, or ${readings[1]}?`;
  const value = /^[-+]?(\d+[.,]?\d*|[.,]\d+)(e[-+]?\d+)?$/i.test(figure) ? Number(figure.replace(",", ".")) : NaN;
  if (!(Math.abs(value) < 1e30) || (value && Math.abs(value) < 1e-30)) return "Write a plain number, such as 2.5.";
  return isPercent ? Number((value / 100).toPrecision(12)) : value;
}

// The two things that `1.200` or `1,125` may mean, each written so that it can mean nothing else; or null.
function bothReadings(figure) {
  if (!/^-?[1-9]\d{0,2}[.,]\d{3}$/.test(figure)) return null;
  const decimal = String(Number(figure.replace(",", ".")));
  return [figure.replace(/[.,]/, ""), /\.\d{3}$/.test(decimal) ? `${decimal}0` : decimal];
}

// What is wrong with an item's answers, and the inputs at fault; or null.
function faultIn(item, values) {
  const where = (test) => item.inputs.filter((_, at) => values[at] !== null && test(values[at], at));
  const range = item.high === null ? `of ${item.least} or more` : `from ${item.least} to ${item.high}`;
  // The middle may lie on an edge of the range, as in 0, 0, 0.2.
  const isOnEdge = (one, other) => one === other && values[0] !== values[2] && item.quantity && [item.low, item.high].includes(one) && item.high !== null;
  const tests = [
    [(value) => typeof value === "string", values.find((value) => typeof value === "string")],
    [(value) => item.scale === "log" && value <= 0, "Give a value above zero, however small."],
    [(value) => value < (item.least ?? -Infinity) || value > (item.high ?? Infinity), `Give a value ${range}.`],
    [
      (value, at) => values.some((other, its) => other !== null && its !== at && (other - value) * (its - at) <= 0 && !isOnEdge(other, value)),
      "These are out of order: the lowest must be below the middle, and the middle below the highest.",
    ],
  ];
  const failed = tests.find(([test]) => where(test).length);
  return failed ? { message: failed[1], inputs: where(failed[0]) } : null;
}

function rangeOf(item, values) {
  if (item.quantity) return { low: item.low ?? -Infinity, high: item.high ?? Infinity, isRate: item.is_rate };
  return { low: values[0] < 0 ? -Infinity : 0, high: Infinity, isRate: false };
}

// No law has half of its weight on one point, so a middle on the edge is drawn from just inside it.
function offEdge([low, middle, high]) {
  const step = (high - low) / 20;
  return [low, middle === low ? low + step : middle === high ? high - step : middle, high];
}

// While a number is half typed it is often out of order, so a fault is shown only once `settled`.
function update(item, settled) {
  const values = item.inputs.map(({ value }) => (value.trim() ? numberIn(value.trim(), item.high === 1) : null));
  item.fault = faultIn(item, values);
  item.values = values;
  item.law = item.fault || values.includes(null) ? null : lawThrough(offEdge(values), rangeOf(item, values));
  if (settled || !item.fault) showFault(item, item.fault);
  const [lower, upper] = item.law ? [0.25, 0.75].map((level) => rounded(item.law.quantile(level))) : [];
  const unit = item.unit ? ` ${item.unit}` : "";
  item.box.querySelector(".readback").textContent = item.law
    ? `Read as ${values.map((value) => Number(value.toPrecision(12))).join(", ")}${unit}. So there is 1 chance in 4 that it is under ${lower}${unit}, and 1 in 4 that it is over ${upper}${unit}.`
    : "";
  draw(item);
}

function showFault(item, fault) {
  const problem = item.box.querySelector(".problem"), unclear = fault?.inputs[0];
  const readings = fault?.message.startsWith("Is ") ? bothReadings(unclear.value.replace(/\s/g, "")) : null;
  // Left alone while it holds, so that a button is not swapped under the pointer.
  if (problem.dataset.said !== (problem.dataset.said = fault?.message ?? "")) {
    problem.replaceChildren(problem.dataset.said, ...(readings ?? []).map((reading) => {
      const button = Object.assign(document.createElement("button"), { type: "button", textContent: reading });
      button.addEventListener("click", () => {
        unclear.value = reading;
        unclear.dispatchEvent(new Event("input", { bubbles: true }));
        update(item, true);
        unclear.focus();
      });
      return button;
    }));
  }
  for (const input of item.inputs) input.setAttribute("aria-invalid", Boolean(fault?.inputs.includes(input)));
}

function draw({ box, law, values, others, high }) {
  const svg = box.querySelector("svg");
  const add = (tag, attributes, text = "") => {
    const shape = svg.appendChild(document.createElementNS(svg.namespaceURI, tag));
    for (const [name, value] of Object.entries(attributes)) shape.setAttribute(name, value);
    shape.textContent = text;
  };
  svg.replaceChildren();
  const ends = [...others.flat(), ...(law ? [law.quantile(0.01), law.quantile(0.99), ...values] : [])];
  if (!ends.length) return;
  const [first, last] = high ? [Math.min(0, ...ends), high] : [Math.min(...ends), Math.max(...ends)];
  const byLog = first > 0 && last > 100 * first, line = lineFor(byLog ? 0 : -Infinity, Infinity);
  const span = line.to(last) - line.to(first), base = law ? PLOT.height : 0;
  const across = (value) => (line.to(value) - line.to(first)) / span * PLOT.width;
  Object.assign(svg.dataset, { first, last, byLog });
  if (law) {
    const below = Array.from({ length: PLOT.points + 1 }, (_, at) => law.cdf(line.from(line.to(first) + span * at / PLOT.points)));
    const chances = below.slice(1).map((value, at) => value - below[at]), peak = Math.max(...chances);
    const curve = chances.map((chance, at) => `${(at + 0.5) / PLOT.points * PLOT.width},${base * (1 - chance / peak)}`);
    add("polygon", { class: "curve", points: [`0,${base}`, ...curve, `${PLOT.width},${base}`].join(" ") });
  }
  let room = -Infinity, lines = 1;
  for (const value of law ? values : [first, last]) {
    const x = across(value), label = rounded(value), isCrowded = x - 3.5 * label.length < room;
    // A label that would run into the one before goes on a line of its own.
    if (isCrowded) lines += 1;
    add("line", { class: "mark", x1: x, x2: x, y1: base - 6, y2: base + 4 });
    add("text", { x, y: base + 3 + 13 * (isCrowded ? lines : 1), "text-anchor": "middle" }, label);
    room = x + 3.5 * label.length + 4;
  }
  const top = base + 13 * lines + 12;
  others.forEach(([lowest, middle, highest], at) => {
    const y = top + PLOT.row * at;
    add("line", { class: "other", x1: across(lowest), x2: across(highest), y1: y, y2: y });
    add("circle", { class: "other", cx: across(middle), cy: y, r: 1.6 });
  });
  svg.setAttribute("viewBox", `-18 -8 ${PLOT.width + 36} ${top + PLOT.row * others.length + 4}`);
}

function updateImplied() {
  const section = document.getElementById("implied"), levels = Array.from({ length: 100 }, (_, at) => (at + 0.5) / 100);
  const asked = items.filter((item) => item.quantity), answered = asked.filter((item) => item.law);
  const found = implied(form.model, Object.fromEntries(answered.map((item) => [item.quantity, levels.map(item.law.quantile)])));
  if (section) section.hidden = !found;
  if (!found) return;
  const [short, middle, long] = found.lives.map((life) => `${rounded(life, 2)} ${form.unit}`);
  const sentences = [
    `There is 1 chance in 4 that a new ${form.about} lasts under ${short}, an even chance that it lasts ${middle}, ` +
    `and 1 chance in 4 that it lasts over ${long}.`,
  ];
  if (found.failures) {
    const [few, usual, many] = found.failures.map((count) => (count < MOST_FAILURES ? count : `over ${MOST_FAILURES}`));
    sentences.push(
      `With repairs and no other maintenance, expect about ${usual} failure${usual === 1 ? "" : "s"} in its first ` +
      `${form.model.horizon_text}, with 9 chances in 10 of ${few} to ${many}.`);
  }
  if (answered.length < asked.length) sentences.push("For what you have not answered, this allows a wide range.");
  const paragraphs = sentences.map((text) => Object.assign(document.createElement("p"), { textContent: text }));
  section.querySelector("div").replaceChildren(...paragraphs);
}

// A spreadsheet would run text that begins like a formula, unless an apostrophe comes first.
const cell = (text = "") => `"${text.replace(/^'*[=+\-@\t\r]/, "'$&").replaceAll('"', '""')}"`;

function asCsv(expert, answered) {
  const rows = answered.map((item) => [
    ...[expert, item.quantity, item.question].map(cell), ...item.values, cell(item.saved_unit), cell(item.scale),
  ]);
  return [["expert", "quantity", "question", ...COLUMNS, "unit", "scale"], ...rows].map((row) => `${row}\r\n`).join("");
}

// What stands in the way of saving, and the input to go to; or null.
function obstacle(name) {
  for (const item of items) {
    update(item, true);
    const empty = item.inputs.filter((_, at) => item.values[at] === null);
    if (!item.fault && empty.length && empty.length < COLUMNS.length) {
      showFault(item, (item.fault = { message: "Give all three answers, or none.", inputs: empty }));
    }
  }
  const faulty = items.find((item) => item.fault);
  if (!name.value.trim()) return ["Please give your name first.", name];
  if (faulty) return ["Not saved yet: please mend the answers that are marked.", faulty.fault.inputs[0]];
  return items.some((item) => item.law) ? null : ["Please answer at least one question.", items[0].inputs[0]];
}

function save() {
  const name = document.getElementById("expert"), status = document.getElementById("status");
  const copy = document.getElementById("copy"), stopped = obstacle(name);
  status.className = stopped ? "problem" : "";
  copy.hidden = Boolean(stopped);
  if (stopped) {
    status.textContent = stopped[0];
    if (stopped[1] === name) document.getElementById("unnamed").hidden = false;
    stopped[1].focus();
    return;
  }
  const expert = name.value.trim(), answered = items.filter((item) => item.law), text = asCsv(expert, answered);
  const link = Object.assign(document.createElement("a"), {
    // The byte-order mark tells Excel that this is Unicode.
    href: URL.createObjectURL(new Blob(["\ufeff", text], { type: "text/csv" })),
    download: `answers-${expert.replace(/[^\p{L}\p{N}]+/gu, "-").replace(/^-|-$/g, "").slice(0, 60)}.csv`,
  });
  link.click();
  hasSaved = true;
  copy.querySelector("textarea").value = text;
  status.textContent = `Saved ${answered.length} of ${items.length} answers as ${link.download}. Please send that file back.`;
}

// The answers are kept in this browser, under the form's questions, so that another form does not find them.
const DRAFT = `bayesrel ${form.about} ${form.unit} ${items.map((item) => item.quantity ?? item.question)} ${items.map((item) => item.others)}`;
const boxes = [document.getElementById("expert"), ...items.flatMap((item) => item.inputs)];
let hasSaved = false;

function withStorage(use) {
  try {
    use(localStorage);
  } catch {
    // A browser may forbid it, and the form then works without.
  }
}

function changed() {
  withStorage((storage) => storage.setItem(DRAFT, JSON.stringify(boxes.map((box) => box.value))));
  Object.assign(document.getElementById("status"), { className: "", textContent: hasSaved ? "You have changed something. Save again, and send the new file." : "" });
  document.getElementById("copy").hidden = document.getElementById("unnamed").hidden = true;
}

// Take back the answers in a file that this form saved.
async function load(file) {
  const rows = [[]], status = document.getElementById("loaded");
  for (const [, quoted, bare, end] of (await file.text()).matchAll(/(?:"((?:[^"]|"")*)"|([^,\r\n]*))(,|\r?\n|$)/g)) {
    rows.at(-1).push((quoted?.replaceAll('""', '"') ?? bare).replace(/^'(?='*[=+\-@\t\r])/, ""));
    if (end !== ",") rows.push([]);
  }
  const rowOf = (item) => rows.find((row) => row[1] === (item.quantity ?? "") && row[2] === (item.question ?? "") && row[6] === (item.saved_unit ?? ""));
  const known = items.filter(rowOf);
  status.textContent = known.length ? `Loaded ${known.length} of ${items.length} answers.` : "That file has no answers to this form.";
  if (!known.length) return;
  boxes[0].value = rowOf(known[0])[0];
  for (const item of items) {
    item.inputs.forEach((input, at) => {
      const figure = rowOf(item)?.[3 + at] ?? "";
      input.value = bothReadings(figure)?.[1] ?? figure;
    });
    update(item, true);
  }
  updateImplied();
  changed();
}

withStorage((storage) => JSON.parse(storage.getItem(DRAFT) ?? "[]").forEach((value, at) => { boxes[at].value = value; }));
document.querySelector("form").addEventListener("input", changed);
document.getElementById("load").addEventListener("change", ({ target }) => target.files.length && load(target.files[0]));

let waiting;
for (const item of items) {
  item.box.addEventListener("input", () => {
    update(item, false);
    // This takes a moment, so it waits for a pause in the typing.
    clearTimeout(waiting);
    waiting = setTimeout(() => { update(item, true); updateImplied(); }, 700);
  });
  item.box.addEventListener("change", () => update(item, true));
  update(item, true);
}
updateImplied();
document.querySelector("form").addEventListener("submit", (event) => {
  event.preventDefault();
  save();
});
// Enter goes on to the next box, as it does in a spreadsheet. Only the button saves.
document.querySelector("form").addEventListener("keydown", (event) => {
  const stops = [...document.querySelectorAll("form input, form button[type=submit]")];
  if (event.key === "Enter" && event.target.tagName === "INPUT") {
    event.preventDefault();
    stops[stops.indexOf(event.target) + 1].focus();
  }
});
