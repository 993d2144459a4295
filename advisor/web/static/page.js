// The three steps. The service turns the answers into questions and a spec; the API then gives each step's result.
import { button, byId, make, save } from "./dom.js";
import { drawForm } from "./form.js";
import { clearOutput, showLeaders, showProblems, showReport, showWaiting } from "./output.js";
import { ask, firstAnswers, report, result } from "./service.js";
import { addTable, beginTrial, keep, loadTrial, trial } from "./store.js";
import { drawTrials } from "./trials.js";
import { offerSavedPlans, savedPlan } from "./yaml.js";

const PAUSE = 250; // ms of no typing before anything is asked for
const PATIENCE = 300; // ms of waiting for the whole advice, before its first answers are asked for
// For each view: a button's text, the format, and the end of the file's name.
const DOWNLOADS = {
  advice: [
    ["Report", "html", "advice.html"],
    ["Protocol (Word)", "docx", "protocol.docx"],
  ],
  choice: [["Report", "html", "choice.html"]],
  what_if: [
    ["Report", "html", "what-if.html"],
    ["Table (CSV)", "csv", "what-if.csv"],
  ],
  study: [["Report", "html", "study.html"]],
  book: [
    ["Workbook (Excel)", "xlsx", "book.xlsx"],
    ["Map, sheets and labels (PDF)", "pdf", "book.pdf"],
    ["CSV", "csv", "book.csv"],
    ["Field Book app", "app", "app.zip"],
    ["Key to the codes", "key", "book-key.csv"],
  ],
  analyse: [
    ["Report", "html", "analysis.html"],
    ["Table (Word)", "docx", "results.docx"],
    ["Table (Excel)", "xlsx", "results.xlsx"],
  ],
};
const STEPS = ["plan", "book", "analyse"];
const COPIED =
  "This trial was changed in another tab. So that neither is lost, your changes here are kept as a copy of it.";

let step = "plan";
let wantedView = "advice";
let found = null; // the service's last reading of the answers
let isRead = false; // whether that is of the answers as they now are
let timer = null;
let asking = null;

function view() {
  if (step !== "plan") return step;
  if (found?.chooses) return "choice";
  return wantedView === "study" && !found?.simulates ? "advice" : wantedView;
}

function fileName(end) {
  const name = step === "analyse" ? "" : (trial.work.answers.name ?? "").replace(/[^\p{L}\p{N}]+/gu, "-");
  return name ? `${name}-${end}` : end;
}

// Whatever is on its way is now out of date, and must never be shown.
function startAsking() {
  asking?.abort();
  clearTimeout(timer);
  asking = new AbortController();
  setStatus("Working…", false);
  return asking.signal;
}

function changed(pause = PAUSE) {
  const signal = startAsking();
  isRead = false;
  store();
  timer = setTimeout(() => update(signal), pause);
}

async function store() {
  if (!(await keep())) return;
  history.replaceState(null, "", `#${trial.id}/${step}`);
  byId("notice").textContent = COPIED;
  byId("notice").scrollIntoView({ block: "nearest" });
}

async function update(signal) {
  try {
    const latest = await ask("questions", { step }, signal);
    if (signal.aborted) return;
    const before = view();
    [found, isRead, trial.work] = [latest, true, latest.state];
    store();
    if (view() !== before) clearOutput();
    drawStep();
    const { waiting } = found.forms[view()] ?? found.forms.plan;
    if (waiting.length) {
      const lead = step === "book" ? "The field book needs a finished plan." : "The result appears here as you answer.";
      showWaiting(`${lead} Still to answer:`, waiting);
      return setStatus("Waiting for your answers.", false);
    }
    const { html, leaders, for_other_designs } = await reportInStages(signal);
    if (signal.aborted) return;
    showReport(html, step === "analyse");
    if (leaders) showLeaders(leaders, ({ spec }) => follow("take", { spec, for_other_designs }));
    setStatus("Up to date.", true);
  } catch (error) {
    if (signal.aborted) return;
    clearOutput();
    if (error.isBusy) timer = setTimeout(() => update(signal), 2000);
    else showProblems(error);
    setStatus(error.isBusy ? "The service is busy. Waiting…" : "Something needs correcting.", false);
  }
}

async function reportInStages(signal) {
  const early = new AbortController();
  const showPart = (html, status) => {
    if (signal.aborted) return;
    showReport(html, false);
    byId("result").append(make("p", { className: "searching" }, status));
    setStatus(status, false);
    byId("result").classList.remove("stale");
  };
  // Any fault will be told by the whole report.
  const start = () => view() === "advice" && firstAnswers(found, showPart, early.signal).catch(() => null);
  const waiting = setTimeout(start, PATIENCE);
  try {
    return await report(view(), found, signal);
  } finally {
    clearTimeout(waiting);
    early.abort();
  }
}

// A result that no longer answers to the form must not pass for a current one.
function setStatus(status, isCurrent) {
  byId("status").textContent = status;
  byId("result").setAttribute("aria-busy", status.endsWith("…"));
  byId("result").classList.toggle("stale", !isCurrent);
  for (const one of document.querySelectorAll(":is(#downloads, #leaders, #next) button")) one.disabled = !isCurrent;
}

function answering(name) {
  return async (key, given) => {
    let value = given;
    if (given instanceof File) {
      const every = [...Object.entries(trial.work.answers), ...Object.entries(trial.work.analysis)];
      value = await addTable(
        given,
        every.filter(([other]) => other !== key).map(([, answer]) => answer),
      );
    }
    trial.work[name][key] = value;
    changed(typeof value === "string" && document.activeElement.matches("textarea, input:not([type])") ? PAUSE : 0);
  };
}

function drawStep() {
  drawForm(byId("form"), found.forms[step]?.members ?? [], answering(step === "analyse" ? "analysis" : "answers"));
  const whatIf = view() === "what_if" ? found.forms.what_if?.members[0].members : null;
  drawForm(byId("what-if"), whatIf ?? [], answering("answers"));
  document.body.classList.toggle("starting", step === "plan" && !found.forms.book);
  for (const node of document.querySelectorAll("[data-in]")) node.hidden = node.dataset.in !== step;
  for (const node of document.querySelectorAll("[data-step]"))
    node.ariaCurrent = node.dataset.step === step ? "step" : null;
  for (const node of document.querySelectorAll("[data-view]")) node.ariaPressed = node.dataset.view === view();
  byId("views").hidden ||= found.chooses;
  document.querySelector("[data-view=study]").hidden = !found.simulates;
  if (document.activeElement !== byId("yaml")) byId("yaml").value = found.spec;
  drawKept();
  drawActions();
}

function drawKept() {
  const remove = (key) => {
    delete trial.work.kept[key];
    changed(0);
  };
  const items = Object.entries(found.kept_in_words).map(([key, text]) =>
    make(
      "li",
      {},
      text,
      " ",
      button("Remove", () => remove(key), "link"),
    ),
  );
  byId("kept").replaceChildren(
    ...(items.length ? [make("b", {}, "Also in your saved plan"), make("ul", {}, ...items)] : []),
  );
}

function drawActions() {
  const offered = DOWNLOADS[view()].filter(([, format]) => format !== "key" || found.is_blind);
  const buttons = offered.map(([text, format, end]) => button(text, () => download(format, end), "download"));
  byId("downloads").replaceChildren(make("span", {}, "Download:"), ...buttons);
  const next = {
    plan: ["Next: the field book", () => go("book")],
    book: ["Once it is filled in: analyse it", () => go("analyse")],
    analyse: ["Plan the next trial from this one", () => follow("next", {})],
  };
  byId("next").replaceChildren(...(view() === "choice" ? [] : [button(...next[step], "primary")]));
  setStatus("Working…", false);
}

async function download(format, end) {
  try {
    save(fileName(end), await (await result(view(), found, format)).blob());
  } catch (error) {
    showProblems(error);
  }
}

// The plan that follows from a result: a design that is taken from a choice, or the next trial.
async function follow(task, more) {
  const signal = startAsking();
  try {
    const work = await ask(task, more, signal);
    if (!signal.aborted) openPlan(work, task === "next");
  } catch (error) {
    if (signal.aborted) return;
    showProblems(error);
    setStatus("That did not work.", true);
  }
}

function openPlan(work, isNew) {
  if (isNew) beginTrial(work, trial.tables);
  else trial.work = { ...work, analysis: trial.work.analysis };
  wantedView = "advice";
  go("plan");
}

// Each trial's steps have addresses of their own, so that Back and a reload work.
function go(next) {
  const address = `#${trial.id}/${next}`;
  if (location.hash !== address) history.pushState(null, "", address);
  show(next);
}

function show(next) {
  step = next;
  for (const id of ["form", "what-if", "notice", "downloads", "next"]) byId(id).replaceChildren();
  clearOutput();
  for (const id of ["editor", "output"]) byId(id).scrollTop = 0;
  changed(0);
  drawTrials();
}

// With no trial named, it starts another, so that a second tab never writes over the first one's.
async function showAddress() {
  const [id, named] = location.hash.slice(1).split("/");
  startAsking();
  if (!STEPS.includes(named)) {
    beginTrial();
    history.replaceState(null, "", `#${trial.id}/plan`);
  } else if (id !== trial.id) await loadTrial(id);
  show(STEPS.includes(named) ? named : "plan");
}

for (const node of document.querySelectorAll("[data-step]")) node.onclick = () => go(node.dataset.step);
for (const node of document.querySelectorAll("[data-view]")) {
  node.onclick = () => {
    wantedView = node.dataset.view;
    clearOutput();
    changed(0);
  };
}
for (const form of document.forms) form.onsubmit = (event) => event.preventDefault();
byId("jump").onclick = () => byId("result").focus();
byId("save-spec").onclick = async () => {
  const latest = isRead ? found : await ask("questions", { step }, AbortSignal.timeout(5000)).catch(() => null);
  save(fileName("plan.yaml"), savedPlan(latest?.state ?? trial.work, latest?.to_save));
};
byId("my-trials").onclick = () => {
  beginTrial();
  go("plan");
};
window.onpopstate = showAddress;

await showAddress();
await offerSavedPlans(openPlan, (error) => {
  document.body.classList.remove("starting");
  showProblems(error);
});
