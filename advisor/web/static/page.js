// The page's state is the spec's YAML and the uploaded tables. The form is one way to edit that YAML.
import { buildForm, make, partAt, save } from "./form.js";
import { isKeys, toYaml } from "./yaml.js";

const byId = (id) => document.getElementById(id);
const EMPTY = "version: 1\ndesign:\n  type: rcbd\n  treatments: 4\n  blocks: 4\n";
const PAUSE = 250; // ms of no typing before the advice is asked for

const tables = new Map();
const bookSeed = 1 + Math.floor(Math.random() * 1e9); // so that every download is the same book
let shelved = {}; // the design's keys under other types, in case the user goes back to one
let shelvedSds = {};
let saved = ""; // the YAML as it was loaded or last downloaded
let [types, examples, spec] = [[], [], {}];
let [report, timer, asking, loads] = [null, null, null, 0];

async function post(route, signal) {
  const body = new FormData();
  body.append("spec", byId("yaml").value);
  for (const [name, content] of tables) if (byId("yaml").value.includes(name)) body.append("tables", content, name);
  let response;
  try {
    response = await fetch(`api/v1/${route}`, { method: "POST", body, signal });
  } catch {
    throw { problems: [{ message: "The service does not answer.", fix: "Check that 'advisor serve' is running." }] };
  }
  if (!response.ok) throw { ...(await response.json()), isBusy: response.status === 503 };
  return response;
}

// At once: whatever is on its way is now out of date, and must never be shown.
function changed(pause = PAUSE) {
  asking?.abort();
  clearTimeout(timer);
  setState("Working…", false);
  timer = setTimeout(ask, pause);
}

async function ask() {
  const { signal } = (asking = new AbortController());
  try {
    const html = await (await post("advise?format=html", signal)).text();
    if (signal.aborted) return;
    report = html;
    byId("advice").replaceChildren(new DOMParser().parseFromString(html, "text/html").querySelector("article"));
    byId("advice").classList.remove("stale");
    showProblems([]);
    setState("The advice is up to date.", true);
  } catch (error) {
    if (signal.aborted) return;
    byId("advice").classList.add("stale");
    showProblems(error.isBusy ? [] : (error.problems ?? [{ message: String(error) }]));
    setState(error.isBusy ? "The service is busy. Waiting…" : "The advice is out of date: mend the error shown.", false);
    if (error.isBusy) timer = setTimeout(ask, 2000);
  }
}

function setState(status, isCurrent) {
  byId("status").textContent = status;
  byId("advice").setAttribute("aria-busy", status.endsWith("…"));
  byId("save-report").disabled = byId("save-book").disabled = !isCurrent;
}

function showProblems(problems) {
  document.querySelectorAll(".problem").forEach((node) => node.remove());
  for (const node of document.querySelectorAll("[aria-invalid]")) {
    node.removeAttribute("aria-invalid");
    node.setAttribute("aria-describedby", node.getAttribute("aria-describedby").split(" ")[0]);
  }
  problems.forEach((problem, index) => {
    const part = byId("form").hidden ? null : partAt(byId("form"), problem.path?.length ? problem.path : pathAt(problem.line));
    const place = part ? "" : [problem.line && `Line ${problem.line}`, problem.key].filter(Boolean).join(", ");
    // A fix such as "Add 'blocks:'" is for YAML. In a form, the empty field says enough.
    const isMissing = part?.matches(".field") && problem.message === "This key is required.";
    const words = isMissing ? "This is needed." : `${place && place + ": "}${problem.message} ${problem.fix ?? ""}`;
    const note = make("p", { className: "problem", id: `problem-${index}`, role: "alert" }, words);
    const input = part?.matches(".field") ? part.querySelector("input, select") : null;
    if (input) {
      input.after(note);
      input.setAttribute("aria-invalid", "true");
      input.setAttribute("aria-describedby", `${input.getAttribute("aria-describedby")} ${note.id}`);
    } else if (part) part.querySelector(":scope > legend, :scope > summary, :scope > .keys").after(note);
    else byId("problems").append(note);
    for (let fold = note.closest("details"); fold; fold = fold.parentElement.closest("details")) fold.open = true;
    if (part?.contains(document.activeElement)) note.scrollIntoView({ block: "nearest" });
  });
}

// Brackets that do not close give an error with no key. It belongs to the field that is being typed in.
function pathAt(line) {
  const path = line && document.activeElement.closest?.("[data-path]")?.dataset.path;
  return path ? JSON.parse(path) : [];
}

const kindOf = (name) => types.find((kind) => kind.name === String(name).toLowerCase());
const designKeys = (kind) => kind.schema.properties.design.oneOf[0].properties;

const host = {
  get types() { return types; },
  changed() {
    byId("yaml").value = toYaml(spec);
    changed();
  },
  rebuild(path, selector) {
    drawForm();
    partAt(byId("form"), path)?.querySelector(selector)?.focus();
    this.changed();
  },
  changeType(name) {
    Object.assign(shelved, spec.design);
    const kept = Object.entries(shelved).filter(([key]) => key in designKeys(kindOf(name)));
    spec.design = { ...Object.fromEntries(kept), type: name };
    // An SD whose factor the new type lacks would have no field left to remove it from.
    const sds = kindOf(name).schema.$defs.Assume.properties;
    const noise = Object.entries({ ...shelvedSds, ...spec.assume });
    const fits = ([key]) => !key.endsWith("_sd") || key in sds;
    [spec.assume, shelvedSds] = [noise.filter(fits), noise.filter((entry) => !fits(entry))].map(Object.fromEntries);
    this.rebuild(["design", "type"], "select");
  },
  // A copy, as the browser will not read a file again once it has changed on disk.
  async upload(file) {
    const name = file.name.replaceAll('"', "'");
    tables.set(name, new Blob([await file.arrayBuffer()]));
    byId("uploaded").textContent = `Uploaded: ${[...tables.keys()].join(", ")}`;
    return name;
  },
};

function drawForm() {
  byId("form").replaceChildren(buildForm(spec, (kindOf(spec.design?.type) ?? types[0]).schema, host));
}

function show(view) {
  byId("form").hidden = view !== "form";
  byId("yaml-view").hidden = view === "form";
  for (const name of ["form", "yaml"]) byId(`show-${name}`).setAttribute("aria-pressed", name === view);
}

// The form can show only YAML that can be read. Otherwise the YAML stays, with its error.
async function loadForm() {
  const [ticket, text] = [++loads, byId("yaml").value];
  const found = await post("parse").then((response) => response.json(), () => false);
  if (ticket !== loads || text !== byId("yaml").value) return;
  if (found === null || isKeys(found)) {
    [spec, shelved, shelvedSds] = [found ?? {}, {}, {}];
    drawForm();
  }
  show(found === null || isKeys(found) ? "form" : "yaml");
  changed(0);
}

function start() {
  saved = byId("yaml").value = examples.find(({ name }) => name === byId("example").value)?.spec ?? EMPTY;
  changed(0);
  if (!byId("form").hidden) loadForm();
}

byId("example").onchange = start;
byId("form").onsubmit = (event) => event.preventDefault();
byId("yaml").oninput = () => changed();
byId("show-form").onclick = loadForm;
byId("show-yaml").onclick = () => {
  loads++;
  show("yaml");
  changed(0);
};
byId("tables").onchange = async (event) => {
  for (const file of event.target.files) await host.upload(file);
  changed(0);
};
byId("save-spec").onclick = () => save("spec.yaml", new Blob([(saved = byId("yaml").value)]));
addEventListener("beforeunload", (event) => saved === byId("yaml").value || event.preventDefault());
byId("save-report").onclick = () => save("report.html", new Blob([report], { type: "text/html" }));
byId("save-book").onclick = async () => {
  try {
    const seed = (await (await post("parse")).json()).plan?.seed ?? bookSeed;
    save(`field-book-seed-${seed}.xlsx`, await (await post(`plan?format=xlsx&seed=${encodeURIComponent(seed)}`)).blob());
    byId("status").textContent = `The field book has the seed ${seed}. The same spec and seed give it again.`;
  } catch (error) {
    showProblems(error.problems ?? [{ message: String(error) }]);
  }
};

[types, examples] = await Promise.all(["design-types", "examples"].map(async (name) => (await fetch(`api/v1/${name}`)).json()));
for (const { name, description } of examples) byId("example").append(make("option", { value: name }, `${name}: ${description}`));
start();
