// What stands beside the form: a report, what it still waits for, or its problems.
import { button, byId, make } from "./dom.js";
import { plainly, questionAt } from "./form.js";

export function clearOutput() {
  for (const id of ["result", "problems", "leaders"]) byId(id).replaceChildren();
}

export function showWaiting(lead, waiting) {
  clearOutput();
  const items = [...new Set(waiting)].map((text) => make("li", {}, text));
  byId("result").append(make("div", { className: "waiting" }, make("p", {}, lead), make("ul", {}, ...items)));
}

export function showReport(html, hasCopyButtons) {
  const article = new DOMParser().parseFromString(html, "text/html").querySelector("article");
  const open = [...byId("result").querySelectorAll("details[open] > summary")].map((node) => node.textContent);
  for (const node of article.querySelectorAll("summary")) node.parentElement.open = open.includes(node.textContent);
  for (const table of hasCopyButtons ? article.querySelectorAll("table") : []) {
    table.after(button("Copy this table", () => copy(table), "link"));
  }
  clearOutput();
  byId("result").append(article);
}

// `take` is given the one that is wanted.
export function showLeaders([best, ...others], take) {
  const other = (one) => button(one.title[0].toUpperCase() + one.title.slice(1), () => take(one));
  const rest = others.length ? [make("span", {}, "Or take another:"), ...others.map(other)] : [];
  byId("leaders").replaceChildren(
    button(`Use this design: ${best.title}`, () => take(best), "primary"),
    ...rest,
  );
}

// A selection keeps its cells when it is pasted into Word or a spreadsheet, and works where the clipboard's own API does not.
function copy(table) {
  getSelection().selectAllChildren(table);
  document.execCommand("copy");
}

export function showProblems(error) {
  const notes = (error.problems ?? [{ message: String(error) }]).map(({ message, fix, path, row, key, line }) => {
    const whole = `${message} ${fix ?? ""}`.trim();
    const text = (row ? `Row ${row}${key ? `, ${key}` : ""}: ` : "") + plainly(whole);
    const question = questionAt(byId("form"), path ?? []);
    question?.fault(text);
    const show = question && button("Show me", () => question.querySelector("input, select, textarea").focus(), "link");
    return make(
      "p",
      { className: "problem" },
      line && byId("as-text").open ? `Line ${line}: ${whole}` : text,
      " ",
      show,
    );
  });
  byId("problems").replaceChildren(...notes);
}
