// Draws the questions that the service sends. It knows no design type, so a new plugin needs no change here.
// A node is kept for as long as its question is, so that typing is never interrupted.
import { CONTROLS } from "./controls.js";
import { button, make } from "./dom.js";

let lastId = 0;

// `answer(key, value)` hears of every change.
export function drawForm(container, members, answer) {
  const old = new Map([...container.children].map((node) => [node.dataset.name, node]));
  const nodes = members.map((member) => {
    const name = `${member.kind} ${member.key}`;
    const node = old.get(name) ?? (member.members ? group : question)(member, answer);
    Object.assign(node.dataset, { name, path: JSON.stringify(member.path) });
    node.show(member, members);
    return node;
  });
  for (const node of old.values()) if (!nodes.includes(node)) node.remove();
  for (const [at, node] of nodes.entries()) {
    if (container.children[at] !== node) container.insertBefore(node, container.children[at]);
  }
}

function question(first, answer) {
  const id = `question-${++lastId}`;
  const control = CONTROLS[first.kind]({ ...first, id }, (value) => answer(first.key, value));
  const title = control.input ? make("label", { htmlFor: id }) : make("legend");
  const [hint, echo, problem] = ["hint", "echo", "problem"].map((className) =>
    make("small", { className, id: `${id}-${className}` }),
  );
  const node = make(
    control.input ? "div" : "fieldset",
    { className: `question of-${first.kind}` },
    title,
    hint,
    control.node,
    echo,
    problem,
  );
  const target = Object.assign(control.input ?? node, { id });
  target.setAttribute("aria-describedby", [hint, echo, problem].map((one) => one.id).join(" "));
  node.dataset.key = first.key;
  node.fault = (text) => {
    problem.textContent = text;
    target.setAttribute("aria-invalid", Boolean(text));
    for (let fold = text && node.closest("details"); fold; fold = fold.parentElement.closest("details"))
      fold.open = true;
  };
  node.show = (latest) => {
    [title.textContent, hint.textContent, echo.textContent] = [latest.text, latest.hint, latest.echo];
    node.classList.toggle("needed", latest.is_required && !latest.answer.length);
    control.show(latest);
    node.fault(plainly(latest.problem));
  };
  return node;
}

const isAnswered = (member) =>
  member.members
    ? member.members.some(isAnswered)
    : member.answer.length > 0 && String(member.answer) !== String(member.default);

function group(first, answer) {
  const isFolded = first.kind === "optional";
  const [title, hint, inside] = [
    make(isFolded ? "summary" : "legend"),
    make("small", { className: "hint" }),
    make("div"),
  ];
  const node = make(isFolded ? "details" : "fieldset", { className: first.kind }, title, hint, inside);
  if (isFolded) node.open = first.is_open || isAnswered(first);
  const action = ["list", "item"].includes(first.kind)
    ? node.appendChild(button("", null, first.kind === "item" ? "link" : ""))
    : null;
  const namesOf = (items) => items.map(({ key }) => key.split(".").pop());
  node.show = (latest, siblings) => {
    [title.textContent, hint.textContent] = [latest.text, latest.hint];
    if (latest.is_open && !node.wasOpen) node.open = true; // another table may bring guesses that must be seen
    node.wasOpen = latest.is_open;
    drawForm(inside, latest.members, answer);
    if (latest.kind === "list") {
      // A new item never takes the name, and so the answers, of one that was removed.
      action.textContent = `Add a ${latest.noun}`;
      action.onclick = () => answer(latest.key, [...namesOf(latest.members), String(Date.now())]);
      for (const item of inside.children) item.lastChild.hidden = latest.members.length <= latest.fewest;
      if (document.activeElement === action && latest.members.length > node.count)
        inside.lastChild.querySelector("input, select").focus();
      node.count = latest.members.length;
    } else if (latest.kind === "item") {
      action.textContent = "Remove";
      action.ariaLabel = `Remove ${latest.members[0]?.answer || latest.text}`;
      action.onclick = () => {
        node.closest(".list").lastChild.focus();
        answer(latest.key.replace(/\.\d+$/, ""), namesOf(siblings.filter((one) => one !== latest)));
      };
    }
  };
  return node;
}

// Advice on how to write a spec or a command is of no use in a form.
export function plainly(text) {
  const isTechnical = (sentence) =>
    /'[\w.]+:|[{}[\]]| --\w|\b(?:this|the) key\b|\b(?:assume|goal|costs|units)\.\w|block_within/i.test(sentence);
  const [first, ...rest] = text.replace("This key is required.", "This is needed.").split(/(?<=[.?]) (?=[A-Z])/);
  return [first, ...rest.filter((sentence) => !isTechnical(sentence))].join(" ");
}

// The question that is nearest to a key of the spec.
export function questionAt(form, path) {
  const questions = [...form.querySelectorAll(".question:not(.of-note)")];
  for (let length = path.length; length > 0; length--) {
    const start = JSON.stringify(path.slice(0, length)).slice(0, -1);
    const found = questions.find((node) => node.dataset.path.startsWith(start) && (length > 1 || path.length === 1));
    if (found) return found;
  }
  return null;
}
