// The three steps. The service turns the answers into questions and a spec; the API then gives each step's result.
import { button, byId, make, save } from "./dom.js";
import { drawForm, plainly, questionAt } from "./form.js";
import { questions, result } from "./service.js";
import { addTable, forget, keep, restore, state } from "./store.js";
import { answersOf, offerSavedPlans } from "./yaml.js";

const PAUSE = 250; // ms of no typing before anything is asked for
// For each view: a button's text, the format, and the end of the file's name.
const DOWNLOADS = {
  advice: [["Report", "html", "advice.html"], ["Protocol (Word)", "docx", "protocol.docx"]],
  choice: [["Report", "html", "choice.html"]],
  what_if: [["Report", "html", "what-if.html"], ["Table (CSV)", "csv", "what-if.csv"]],
  study: [["Report", "html", "study.html"]],
  book: [
    ["Workbook (Excel)", "xlsx", "book.xlsx"],
    ["Map, sheets and labels (PDF)", "pdf", "book.pdf"],
    ["CSV", "csv", "book.csv"],
    ["Field Book app", "app", "app.zip"],
    ["Key to the codes", "key", "book-key.csv"],
  ],
  analyse: [["Report", "html", "analysis.html"], ["Table (Word)", "docx", "results.docx"], ["Table (Excel)", "xlsx", "results.xlsx"]],
};
const GROUPINGS = "block whole_plot _randomised unit site time incomplete_block row column fixed random average".split(" ");
const ROLES = ["response", "treatment", "_reading", ...GROUPINGS, "where", "covariates"];
let [found, shown, timer, asking] = [null, null, null, null];

function view() {
  if (state.step !== "plan") return state.step;
  if (found?.chooses) return "choice";
  return state.view === "study" && !found?.simulates ? "advice" : state.view;
}
const fileName = (end) => [state.step === "analyse" ? "" : (state.answers.name ?? "").replace(/[^\p{L}\p{N}]+/gu, "-"), end].filter(Boolean).join("-");

// At once: whatever is on its way is now out of date, and must never be shown.
function changed(pause = PAUSE) {
  asking?.abort();
  clearTimeout(timer);
  keep();
  setStatus("Working…", false);
  timer = setTimeout(update, pause);
}

async function update() {
  const { signal } = (asking = new AbortController());
  try {
    const latest = await questions(signal);
    if (signal.aborted) return;
    found = latest;
    for (const name of ["answers", "analysis"]) Object.assign(state[name], found.guesses[name]);
    state.kept = found.kept;
    keep();
    drawStep();
    const { waiting } = found.forms[view()] ?? found.forms.plan;
    if (waiting.length) return showWaiting(waiting);
    const html = await (await result(view(), found, "html", signal)).text();
    if (!signal.aborted) showResult(html);
  } catch (error) {
    if (signal.aborted) return;
    if (error.isBusy) timer = setTimeout(update, 2000);
    showProblems(error.isBusy ? [] : (error.problems ?? [{ message: String(error) }]));
    setStatus(error.isBusy ? "The service is busy. Waiting…" : "Something needs correcting.", false);
  }
}

// A result that no longer answers to the form must not pass for a current one.
function setStatus(status, isCurrent) {
  byId("status").textContent = status;
  byId("result").setAttribute("aria-busy", status.endsWith("…"));
  byId("result").classList.toggle("stale", !isCurrent);
  for (const one of document.querySelectorAll("#downloads button, #next button")) one.disabled = !isCurrent;
  byId("save-spec").disabled = status.endsWith("…") || !found?.forms.book;
}

function answering(name) {
  return async (key, value) => {
    // The chosen design's SDs hold only within its blocks, so another choice starts from the first answers.
    if (key === "design.type" && value === "_choose" && state.choosing) {
      Object.assign(state, { answers: state.choosing.answers, kept: state.choosing.kept, choosing: null });
      byId("form").replaceChildren();
    }
    if (key === "design.type" && state.choosing?.unblocked) restoreNoise();
    const answers = state[name];
    if (value instanceof File) {
      const others = [...Object.entries(state.answers), ...Object.entries(state.analysis)].filter(([other]) => other !== key);
      const [before, prefix] = [answers[key], key.replace(/data$/, "")];
      value = await addTable(value, others.map(([, answer]) => answer));
      // What was said of another table's columns is not so of this one.
      if (key.endsWith("data") && before in state.tables && before !== value) dropAnswers(answers, prefix);
    }
    // Nor is what was guessed of another sheet, or of the same one read in another way.
    const [, table, way] = key.match(/^(|assume\.pilot\.|design\.)(sheet|header_row|wide|_reading)$/) ?? [];
    for (const role of { sheet: [...ROLES, "wide"], header_row: [...ROLES, "wide"], wide: ROLES, _reading: value === "own" ? [] : GROUPINGS }[way] ?? []) delete answers[table + role];
    answers[key] = value;
    changed(typeof value === "string" && document.activeElement.matches("textarea, input:not([type])") ? PAUSE : 0);
  };
}

// Another design starts from all the variation of the field or the herd, and not from what the chosen blocks leave.
function restoreNoise() {
  const isOfNoise = ([key]) => /^(assume\.|covariates|_noise$|_scope$|_among$|_cv$)/.test(key);
  for (const name of ["answers", "kept"]) {
    const [own, whole] = [state[name], state.choosing.unblocked[name]].map(Object.entries);
    state[name] = Object.fromEntries([...own.filter((one) => !isOfNoise(one)), ...whole.filter(isOfNoise)]);
  }
  const repeatability = state.choosing.answers["choose.animals.repeatability"];
  if (repeatability) state.answers["assume.repeatability"] = repeatability;
  state.choosing.unblocked = null;
  byId("form").replaceChildren();
}

function dropAnswers(answers, prefix) {
  for (const key of Object.keys(answers)) if (key.startsWith(prefix) && key !== "design.type") delete answers[key];
}

function drawStep() {
  const form = found.forms[state.step];
  if (byId("form").dataset.step !== state.step) byId("form").replaceChildren();
  byId("form").dataset.step = state.step;
  drawForm(byId("form"), form?.members ?? [], answering(state.step === "analyse" ? "analysis" : "answers"));
  drawForm(byId("what-if"), view() === "what_if" ? (found.forms.what_if?.members[0].members ?? []) : [], answering("answers"));
  document.body.classList.toggle("starting", state.step === "plan" && !found.forms.book);
  for (const node of document.querySelectorAll("[data-in]")) node.hidden = node.dataset.in !== state.step;
  for (const node of document.querySelectorAll("[data-step]:is(button)")) node.ariaCurrent = node.dataset.step === state.step ? "step" : null;
  for (const node of document.querySelectorAll("[data-view]")) node.ariaPressed = node.dataset.view === view();
  byId("views").hidden ||= found.chooses;
  document.querySelector("[data-view=study]").hidden = !found.simulates;
  if (document.activeElement !== byId("yaml")) byId("yaml").value = found.spec;
  drawKept();
  drawActions();
  if (shown !== view()) byId("result").replaceChildren();
}

function drawKept() {
  const item = ([key, text]) => make("li", {}, text, " ", button("Remove", () => (delete state.kept[key], changed(0)), "link"));
  const items = Object.entries(found.kept_in_words).map(item);
  byId("kept").replaceChildren(...(items.length ? [make("b", {}, "Also in your saved plan"), make("ul", {}, ...items)] : []));
}

function drawActions() {
  const offered = DOWNLOADS[view()].filter(([, format]) => format !== "key" || found.is_blind);
  const buttons = offered.map(([text, format, end]) => button(text, () => download(format, end), "download"));
  byId("downloads").replaceChildren(make("span", {}, "Download:"), ...buttons);
  const next = {
    plan: found.chooses ? ["Use this design", useChosenDesign] : ["Next: the field book", () => go("book")],
    book: ["Once it is filled in: analyse it", () => go("analyse")],
    analyse: ["Plan the next trial from this one", useAsPilot],
  };
  byId("next").replaceChildren(button(...next[state.step], "primary"));
  setStatus("Working…", false);
}

async function download(format, end) {
  try {
    save(fileName(end), await (await result(view(), found, format)).blob());
  } catch (error) {
    showProblems(error.problems ?? [{ message: String(error) }]);
  }
}

function showWaiting(waiting) {
  const lead = state.step === "book" ? "The field book needs a finished plan. Still to answer:" : "The result appears here as you answer. Still to answer:";
  byId("result").replaceChildren(make("div", { className: "waiting" }, make("p", {}, lead), make("ul", {}, ...[...new Set(waiting)].map((text) => make("li", {}, text)))));
  showProblems([]);
  setStatus("Waiting for your answers.", false);
}

function showResult(html) {
  const article = new DOMParser().parseFromString(html, "text/html").querySelector("article");
  const open = [...byId("result").querySelectorAll("details[open] > summary")].map((node) => node.textContent);
  for (const node of article.querySelectorAll("summary")) node.parentElement.open = open.includes(node.textContent);
  // A message names keys and flags last, for those who work with a spec or a terminal.
  for (const node of article.querySelectorAll("p, li:not(.legend li)")) {
    node.textContent = node.textContent.replace(/ In a (spec|terminal), .*/, "").replace(/ \([^()]* --[^()]*\)/g, "");
    node.textContent = node.textContent.replace(/ (To allow for that|If it is the first), run: .*/, " Check what you have said of the columns.");
  }
  for (const table of state.step === "analyse" ? article.querySelectorAll("table") : []) table.after(button("Copy this table", () => copy(table), "link"));
  byId("result").replaceChildren(article);
  shown = view();
  showProblems([]);
  setStatus("Up to date.", true);
}

// A selection keeps its cells when it is pasted into Word or a spreadsheet, and works where the clipboard's own API does not.
function copy(table) {
  getSelection().selectAllChildren(table);
  document.execCommand("copy");
}

function showProblems(problems) {
  const notes = problems.map(({ message, fix, path, row, key, line }) => {
    const place = row ? `Row ${row}${key ? `, ${key}` : ""}: ` : "";
    const [text, question] = [place + plainly(`${message} ${fix ?? ""}`.trim()), questionAt(byId("form"), path ?? [])];
    question?.fault(text);
    const show = question && button("Show me", () => question.querySelector("input, select, textarea").focus(), "link");
    return make("p", { className: "problem" }, line && byId("as-text").open ? `Line ${line}: ${message} ${fix ?? ""}` : text, " ", show);
  });
  byId("problems").replaceChildren(...notes);
}

function go(step) {
  state.step = step;
  byId("editor").scrollTop = byId("output").scrollTop = 0;
  changed(0);
}

async function useChosenDesign() {
  asking?.abort();
  const { signal } = (asking = new AbortController());
  setStatus("Working…", false);
  try {
    const { candidates, for_other_designs } = await (await result("choice", found, "json", signal)).json();
    const opened = await answersOf(JSON.stringify(candidates[0].spec));
    const unblocked = await answersOf(JSON.stringify({ ...candidates[0].spec, design: { type: "crd" }, ...for_other_designs }));
    if (!signal.aborted) openPlan({ ...opened, choosing: { answers: state.answers, kept: state.kept, unblocked } });
  } catch (error) {
    if (signal.aborted) return;
    showProblems(error.problems ?? [{ message: String(error) }]);
    setStatus("That did not work. Try again.", true);
  }
}

function openPlan(opened) {
  byId("form").replaceChildren();
  Object.assign(state, { choosing: null }, opened, { view: "advice" });
  go("plan");
}

function useAsPilot() {
  const { response, key, _kind, _out_of, average, ...roles } = state.analysis;
  const planned = state.answers["response.name"];
  if (planned && response && planned.toLowerCase() !== response[0].toLowerCase()) {
    if (!confirm(`Your plan measures ${planned}, and this trial measured ${response[0]}. Start a new plan from it?`)) return;
    Object.assign(state, { answers: {}, kept: {} });
  }
  dropAnswers(state.answers, "assume.pilot.");
  if (_kind) state.answers["response.type"] = _kind;
  if (_out_of) state.answers["response.out_of"] = _out_of;
  if (state.answers["design.type"] === "_choose") delete state.answers["design.type"]; // a pilot sizes a known design
  for (const [name, value] of Object.entries(roles)) state.answers[`assume.pilot.${name}`] = value;
  if (response) state.answers["assume.pilot.response"] = response[0];
  if (response) state.answers["response.name"] ||= response[0];
  Object.assign(state.answers, { _noise: "pilot", _extra: "pilot" });
  state.view = "advice";
  go("plan");
}

for (const node of document.querySelectorAll("[data-step]")) node.onclick = () => go(node.dataset.step);
for (const node of document.querySelectorAll("[data-view]")) node.onclick = () => ((state.view = node.dataset.view), changed(0));
for (const form of document.forms) form.onsubmit = (event) => event.preventDefault();
byId("save-spec").onclick = () => save(fileName("plan.yaml"), new Blob([found.spec]));
byId("restart").onclick = () => {
  if (!confirm("This clears your answers and your tables. Go on?")) return;
  forget();
  byId("form").replaceChildren();
  changed(0);
};

await restore();
changed(0);
await offerSavedPlans(
  openPlan,
  (problems) => {
    document.body.classList.remove("starting");
    showProblems(problems);
  },
);
