// The control for each kind of question. Each gives its node, and a function that shows a newer reading of the question.
import { button, make } from "./dom.js";

const COLOURS = { a: "#4f9fd1", b: "#eba05f", c: "#5cc2a0", d: "#dd9cc0", e: "#e6d75a" };
const TABLES = ".csv,.tsv,.txt,.xlsx,.xls,.ods";

// Rows of letters, as a plugin draws its design. A small letter is a paler shade.
function picture(rows) {
  const tile = (letter) => {
    const plot = make("i", { className: letter === " " ? "gap" : "" });
    plot.style.background = letter === " " ? "none" : (COLOURS[letter.toLowerCase()] ?? "#d5dbe0");
    plot.style.opacity = /[a-z]/.test(letter) ? 0.5 : 1;
    return plot;
  };
  const node = make("span", { className: "picture" }, ...rows.map((row) => make("span", {}, ...[...row].map(tile))));
  node.setAttribute("aria-hidden", "true");
  return node;
}

function typed(tag, question, answer) {
  const input = make(tag, { autocomplete: "off", oninput: () => answer(input.value) });
  const suggestions = make("datalist", { id: `${question.id}-list` });
  if (tag === "input") input.setAttribute("list", suggestions.id);
  else input.rows = 2;
  return {
    input,
    node: make("div", {}, input, suggestions),
    show({ answer: text, choices }) {
      if (document.activeElement !== input) input.value = text;
      if (tag === "textarea") input.rows = Math.min(Math.max(input.value.split("\n").length, 2), 8);
      whenChanged(suggestions, choices, () => choices.map(({ value }) => make("option", { value })));
    },
  };
}

// Redrawing a list would close it, or take the focus out of it.
function whenChanged(node, content, draw) {
  const text = JSON.stringify(content);
  if (node.dataset.drawn !== text) node.replaceChildren(...draw());
  node.dataset.drawn = text;
}

function choice(_question, answer) {
  const input = make("select", { onchange: () => answer(input.value) });
  return {
    input,
    node: input,
    show({ answer: chosen, choices }) {
      whenChanged(input, choices, () => choices.map(({ value, label }) => make("option", { value }, label)));
      input.value = chosen;
    },
  };
}

function boxes(type, question, answer, content = ({ label }) => [label]) {
  const node = make("div", { className: question.kind });
  const ticked = () => [...node.querySelectorAll(":checked")].map((input) => input.value);
  node.onchange = () => answer(type === "radio" ? ticked()[0] : ticked());
  const box = (one) =>
    make(
      "label",
      { className: one.is_rare ? "rare" : "" },
      make("input", { type, name: question.id, value: one.value }),
      ...content(one),
    );
  return {
    node,
    show({ answer: chosen, choices }) {
      whenChanged(node, choices, () => choices.map(box));
      for (const input of node.querySelectorAll("input")) input.checked = [chosen].flat().includes(input.value);
    },
  };
}

// Once a design is chosen, the others fold away.
function cards(question, answer) {
  const content = (one) => [
    picture(one.picture),
    make("span", {}, make("b", {}, one.label), make("small", {}, one.hint)),
  ];
  const inner = boxes("radio", question, answer, content);
  const more = button(
    "",
    () => {
      inner.node.classList.toggle(inner.node.querySelector(":checked") ? "unfolded" : "all");
      if (inner.node.matches(".unfolded")) inner.node.classList.add("all");
    },
    "link",
  );
  inner.node.addEventListener(
    "click",
    (event) =>
      event.detail && event.target.closest("label") && setTimeout(() => inner.node.classList.remove("unfolded")),
  );
  return {
    node: make("div", {}, inner.node, more),
    show(latest) {
      inner.show(latest);
      more.textContent = latest.answer ? "Other designs" : "More designs";
    },
  };
}

function table(_question, answer) {
  const input = make("input", {
    type: "file",
    accept: TABLES,
    onchange: () => input.files.length && answer(input.files[0]),
  });
  input.onclick = () => {
    input.value = ""; // so that the same file, once corrected, can be chosen again
  };
  const [name, preview] = [make("span"), make("div", { className: "preview", tabIndex: 0 })];
  const remove = button("Remove", () => answer(""), "link");
  const line = (cells, tag) => make("tr", {}, ...cells.map((text) => make(tag, {}, text)));
  return {
    input,
    node: make(
      "div",
      {},
      make("div", { className: "file" }, make("span", { className: "button" }, "Choose a file", input), name, remove),
      preview,
    ),
    show({ answer: chosen, rows }) {
      [name.textContent, remove.hidden, preview.hidden] = [chosen, !chosen, !rows.length];
      whenChanged(preview, rows, () => [make("table", {}, ...rows.map((cells, at) => line(cells, at ? "td" : "th")))]);
    },
  };
}

export const CONTROLS = {
  text: (question, answer) => typed("input", question, answer),
  names: (question, answer) => typed("textarea", question, answer),
  options: (question, answer) => boxes("radio", question, answer),
  ticks: (question, answer) => boxes("checkbox", question, answer),
  note: () => ({ node: make("span"), show() {} }),
  choice,
  cards,
  table,
};
