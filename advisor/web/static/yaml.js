// A plan as a file: saving it, and opening a file, an example or the page's own text box. The service does the reading.
import { byId, make } from "./dom.js";
import { post } from "./service.js";
import { trial } from "./store.js";

const ANSWERS = "# The page's answers: "; // as yaml_parsing.py has it
const UNCHECKED = "# This plan was saved while the service could not check it. Open it on the web page.\n";

// Every answer as it was typed goes in a last comment. `checked` is the service's spec for them, if it is up to date.
export function savedPlan(work, checked) {
  const escaped = (letter) => `\\u${letter.charCodeAt(0).toString(16).padStart(4, "0")}`;
  const answers = JSON.stringify({ ...work, digest: checked?.digest }).replace(/[^ -~]/g, escaped);
  return new Blob([checked?.text ?? UNCHECKED, ANSWERS, answers, "\n"]);
}

// `opened` is given the plan's answers, and whether it is another trial. `refused` is given an error.
export async function offerSavedPlans(opened, refused) {
  async function open(spec, isNew) {
    try {
      opened(await (await post("page/open", { spec, tables: isNew ? [] : Object.keys(trial.tables) })).json(), isNew);
    } catch (error) {
      refused(error);
    }
  }

  byId("use-text").onclick = () => open(byId("yaml").value, false);
  byId("open").onchange = async ({ target }) => {
    if (target.files.length) await open(await target.files[0].arrayBuffer(), true);
    target.value = "";
  };
  const examples = await (await fetch("api/v1/examples")).json();
  byId("example").append(
    ...examples.map(({ name, description }) => make("option", { value: name }, description || name)),
  );
  byId("example").onchange = async ({ target }) => {
    if (target.value) await open(examples.find(({ name }) => name === target.value).spec, true);
    target.value = "";
  };
}
