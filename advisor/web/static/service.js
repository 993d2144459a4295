// Requests to the service. A refusal is thrown, with its problems.
import { tableNamed, trial } from "./store.js";

export async function post(route, { spec, tables = [], fields = [] }, signal) {
  const body = new FormData();
  if (spec !== undefined) body.append("spec", new Blob([spec]));
  for (const name of new Set(tables))
    if (typeof name === "string" && tableNamed(name)) body.append("tables", tableNamed(name), name);
  for (const [name, value] of fields) body.append(name, value);
  let response;
  try {
    response = await fetch(route, { method: "POST", body, signal });
  } catch {
    throw { problems: [{ message: "The service does not answer.", fix: "Check that 'advisor serve' is running." }] };
  }
  if (!response.ok) throw { ...(await response.json()), isBusy: response.status === 503 };
  return response;
}

// One of the page's own requests, with the answers and the tables that they name.
export async function ask(task, more, signal) {
  const { answers, analysis } = trial.work;
  const tables = [
    ...Object.values(answers),
    ...(task === "next" || more.step === "analyse" ? Object.values(analysis) : []),
  ];
  return (await post(`page/${task}`, { spec: JSON.stringify({ ...trial.work, ...more }), tables }, signal)).json();
}

// A view's report as HTML; and for a choice, the designs that can be taken from it.
export async function report(view, found, signal) {
  if (view === "choice") return (await post("page/leaders", { spec: found.spec, tables: found.tables }, signal)).json();
  return { html: await (await result(view, found, "html", signal, "page")).text() };
}

// While a slow advice is on its way: its verdict, and then all but its search of costs. `show` is given each.
export async function firstAnswers(found, show, signal) {
  const stage = async (task) => (await post(`page/${task}`, { spec: found.spec, tables: found.tables }, signal)).json();
  const { html, has_costs } = await stage("verdict");
  if (html && !signal.aborted) show(html, "Searching for the size needed…");
  const sizes = has_costs && (await stage("sizes"));
  if (sizes && !signal.aborted) show(sizes.html, "This is the trial as you described it. Searching for the cheapest…");
}

// What each view asks of the API, given the service's last reading of the answers.
export function result(view, found, format, signal, under = "api/v1") {
  const plan = { spec: found.spec, tables: found.tables };
  if (view === "analyse") {
    const { data, covariates = [], ...others } = found.arguments;
    const fields = Object.entries({ ...others, covariate: covariates }).flatMap(([name, value]) =>
      [value].flat().map((one) => [name, one]),
    );
    const tables = [data, others.key, ...(found.is_planned ? plan.tables : [])];
    return post(
      `${under}/analyze?format=${format}`,
      { spec: found.is_planned ? plan.spec : undefined, tables, fields },
      signal,
    );
  }
  const route = { choice: "choose", book: "plan", study: "simulate" }[view] ?? "advise";
  const fields = view === "what_if" ? found.vary.map((setting) => ["vary", setting]) : [];
  return post(`${under}/${route}?format=${format}`, { ...plan, fields }, signal);
}
