// A table and its columns' roles, sent to /analyze. The report and its errors name flags, so each field shows its own.
import { make, save } from "./form.js";

const byId = (id) => document.getElementById(id);
const FIELDS = {
  usual: [
    ["response", "What was measured", "Several give a report on each."],
    ["treatment", "Treatments", "Or each factor of a factorial."],
    ["block", "Blocks", "Replicates, batches or barns."],
    ["unit", "What got the treatment", "The pen, plot or animal, if it has several rows."],
    ["site", "Sites or years", ""],
    ["time", "Times", "If each one was measured more than once."],
    ["covariate", "Covariates", "Numbers, or classes such as sex."],
  ],
  layout: [
    ["whole_plot", "The factor on whole plots", ""],
    ["incomplete_block", "Small blocks", "Within the blocks above."],
    ["row", "Rows", ""],
    ["column", "Columns", ""],
    ["random", "Other random groupings", "A column, or several as rep:variety."],
    ["fixed", "Other fixed groupings", ""],
  ],
  options: [
    ["where", "Only some rows", "Such as trait=yield."],
    ["average", "Average the rows that share all their labels", "Type yes, for subsamples measured at several times."],
    ["control", "A control", "The treatment to compare the others with."],
    ["margin", "A margin", "To show that treatments are within this of the control."],
    ["letters", "The test behind the letters", "tukey or lsd."],
    ["model", "The model to show", "As the report names it."],
    ["alpha", "Significance level", "Default: 0.05."],
    ["sheet", "A workbook's sheet", ""],
    ["wide", "What runs across the columns", "Such as block, for Rep 1, Rep 2. Name it above too, and what was measured."],
    ["fill_down", "A blank label means ‘as above’", "Type yes, or no to leave those rows out."],
    ["missing", "Other marks of a missing value", "Such as -99."],
    ["decimal", "Decimal mark", "point or comma."],
  ],
};
let [report, asking] = [null, null];

for (const [part, fields] of Object.entries(FIELDS)) {
  for (const [name, title, hint] of fields) {
    const help = make("small", {}, `${hint} (--${name.replace("_", "-")})`);
    const field = [make("label", { htmlFor: name }, title), make("input", { id: name, name }), help];
    byId(part).append(make("div", { className: "field" }, ...field));
  }
}

function requestBody() {
  const body = new FormData();
  for (const [name, value] of new FormData(byId("form"))) {
    const items = value instanceof File ? [value].filter((file) => file.name) : value.split(";").map((one) => one.trim());
    for (const item of items.filter(Boolean)) body.append(name, item);
  }
  return body;
}

// A report that no longer answers to the form must not pass for a current one.
function setState(status, isCurrent) {
  byId("status").textContent = status;
  byId("advice").classList.toggle("stale", !isCurrent);
  byId("save-report").disabled = !isCurrent;
}

function showProblems(problems) {
  const notes = problems.map(({ key, row, message, fix }) => {
    const place = [key, row && `row ${row}`].filter(Boolean).join(", ");
    return make("p", { className: "problem" }, `${place && place + ": "}${message} ${fix ?? ""}`);
  });
  byId("problems").replaceChildren(...notes);
  notes[0]?.scrollIntoView({ block: "nearest" });
}

byId("form").addEventListener("input", () => {
  asking?.abort();
  setState(report ? "The analysis is out of date: press Analyse." : "", false);
});

byId("form").addEventListener("submit", async (event) => {
  event.preventDefault();
  asking?.abort();
  const { signal } = (asking = new AbortController());
  setState("Working…", false);
  let problems = [];
  try {
    const response = await fetch("../api/v1/analyze?format=html", { method: "POST", body: requestBody(), signal });
    if (response.ok) report = await response.text();
    else ({ problems } = await response.json());
  } catch {
    problems = [{ message: "The request failed.", fix: "Check that 'advisor serve' is running. If the file has changed, choose it again." }];
  }
  if (signal.aborted) return;
  showProblems(problems);
  if (problems.length) return setState("Mend the error shown.", false);
  byId("advice").replaceChildren(new DOMParser().parseFromString(report, "text/html").querySelector("article"));
  setState("The analysis is up to date.", true);
});

byId("save-report").addEventListener("click", () => save("analysis.html", new Blob([report], { type: "text/html" })));
