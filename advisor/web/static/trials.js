// The list of the trials that this browser keeps.
import { button, byId, make } from "./dom.js";
import { deleteTrial, storedTrials, trial } from "./store.js";

const nameOf = ({ answers, analysis }) =>
  answers.name || answers["response.name"] || analysis.data || "A trial with no name";

export async function drawTrials() {
  const others = (await storedTrials()).filter(({ id }) => id !== trial.id);
  const items = others.map(({ id, work, changed, isCopy }) => {
    const name = nameOf(work) + (isCopy ? " (copy)" : "");
    const remove = button(
      "Delete",
      () => confirm(`Delete '${name}', with its answers and tables?`) && deleteTrial(id).then(drawTrials),
      "link",
    );
    remove.ariaLabel = `Delete ${name}`;
    const when = new Date(changed).toLocaleString([], { dateStyle: "medium", timeStyle: "short" });
    const step = work.answers["design.type"] || !work.analysis.data ? "plan" : "analyse";
    return make("li", {}, make("a", { href: `#${id}/${step}` }, name), make("small", {}, when), remove);
  });
  byId("trials").replaceChildren(...(items.length ? [make("h2", {}, "Your trials"), make("ul", {}, ...items)] : []));
}
