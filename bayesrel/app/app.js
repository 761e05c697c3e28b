// What the pages gain from a script: dropping a file, live progress, drafts, and tables that sort and filter.
// Users' words reach the page only through `textContent`.
"use strict";

const ROWS_AT_FIRST = 15, MORE_ROWS = 200;
const made = (tag, properties = {}) => Object.assign(document.createElement(tag), properties);

function takeDrops(form) {
  const input = form.querySelector("input[type=file]");
  const send = () => {
    form.querySelector("b").textContent = `Opening ${input.files[0].name}…`;
    form.submit();
  };
  input.addEventListener("change", () => input.files.length && send());
  form.addEventListener("dragover", () => form.classList.add("over"));
  form.addEventListener("dragleave", () => form.classList.remove("over"));
  form.addEventListener("drop", (event) => {
    input.files = event.dataTransfer.files;
    if (input.files.length) send();
  });
}

async function follow(box) {
  const status = box.querySelector("[role=status]"), bar = box.querySelector("progress");
  try {
    for (;;) {
      const now = await (await fetch(`progress?task=${box.dataset.task}`)).json();
      if (now.is_finished) return location.reload();
      status.textContent = `${now.stage}…`;
      if (now.done) Object.assign(bar, { max: now.total, value: now.done });
      else bar.removeAttribute("value");
    }
  } catch {
    status.textContent = "The app has stopped. Start it again: your files and settings are kept.";
    bar.remove();
  }
}

// What is typed but not yet sent outlives a reload, or a look at another step.
function keepDraft(form) {
  const key = location.pathname, inputs = [...form.querySelectorAll(".field :is(input, textarea, select)")];
  const draft = JSON.parse(sessionStorage.getItem(key) ?? "{}");
  for (const input of inputs) {
    const sent = input.value;
    if (draft[input.name]?.sent === sent) input.value = draft[input.name].typed;
    input.addEventListener("input", () => {
      draft[input.name] = { sent, typed: input.value };
      sessionStorage.setItem(key, JSON.stringify(draft));
    });
  }
  form.addEventListener("submit", () => sessionStorage.removeItem(key));
}

// Only the rows in view are drawn, so a long table answers as quickly as a short one.
function enliven(section, hasStories) {
  const { title, columns } = JSON.parse(section.querySelector("script").textContent);
  const all = columns[0].texts.map((_, row) => row), isLong = all.length > 26;
  const searched = all.map((row) => columns.map(({ texts }) => texts[row]).join("\n").toLowerCase());
  const filter = made("input", { type: "search", placeholder: "Filter", ariaLabel: `Filter: ${title}` });
  const more = made("button", { className: "plain", textContent: "Show more" }), count = made("span", { className: "quiet", role: "status" });
  const headers = [...section.querySelectorAll("thead th")];
  let order = all, shown = isLong ? ROWS_AT_FIRST : all.length;

  function cell({ header, texts, is_text }, row) {
    const box = made("td", { className: is_text ? "words" : "" });
    const opens = hasStories && header === "System";
    box.append(opens ? made("a", { href: `story?system=${encodeURIComponent(texts[row])}`, textContent: texts[row] }) : texts[row]);
    return box;
  }

  function draw() {
    const wanted = filter.value.trim().toLowerCase(), rows = order.filter((row) => searched[row].includes(wanted));
    section.querySelector("tbody").replaceChildren(...rows.slice(0, shown).map((row) => {
      const line = made("tr");
      line.append(...columns.map((column) => cell(column, row)));
      return line;
    }));
    more.hidden = rows.length <= shown;
    count.textContent = `${Math.min(shown, rows.length).toLocaleString("en")} of ${rows.length.toLocaleString("en")} rows`;
  }

  headers.forEach((header, at) => {
    const button = made("button", { textContent: header.textContent }), { ranks } = columns[at];
    header.replaceChildren(button);
    button.addEventListener("click", () => {
      const sign = header.getAttribute("aria-sort") === "ascending" ? -1 : 1;
      for (const other of headers) other.removeAttribute("aria-sort");
      header.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
      // An empty cell has the rank 0, and comes last either way.
      order = [...all].sort((one, other) => !ranks[one] - !ranks[other] || sign * (ranks[one] - ranks[other]));
      draw();
    });
  });
  filter.addEventListener("input", draw);
  more.addEventListener("click", () => { shown += MORE_ROWS; draw(); });
  if (all.length > 5 && columns[0].is_text) {
    const above = made("p", { className: "row" });
    above.append(filter, count);
    section.querySelector("h2").after(above);
  }
  const below = made("p", { className: "row" });
  below.append(more);
  section.append(below);
  draw();
}

// A file that misses its mark must not take the app's place in the window.
for (const name of ["dragover", "drop"]) {
  addEventListener(name, (event) => event.target.type === "file" && !event.target.closest(".drop") || event.preventDefault());
}
// A link to a field opens the fold that holds it.
function showField() {
  const field = document.getElementById(location.hash.slice(1));
  field?.closest("details")?.setAttribute("open", "");
  field?.focus();
}
addEventListener("hashchange", showField);
addEventListener("DOMContentLoaded", () => {
  showField();
  document.querySelectorAll(".drop").forEach(takeDrops);
  document.querySelectorAll(".working").forEach(follow);
  document.querySelectorAll("[data-draft]").forEach(keepDraft);
  for (const section of document.querySelectorAll(".handover")) enliven(section, document.getElementById("answers").dataset.stories > 0);
  document.querySelector("[data-back]")?.addEventListener("click", (event) => {
    if (history.length < 2) return;
    event.preventDefault();
    history.back();
  });
});
