// Opening a plan that is YAML: from a file, an example, or the page's own text box. The service does the reading.
import { byId, make } from "./dom.js";
import { post } from "./service.js";
import { state } from "./store.js";

const mayReplace = () => !state.answers["design.type"] || confirm("This replaces the plan that you are working on. Go on?");

export const answersOf = async (spec) => (await post("page/open", { spec, tables: Object.keys(state.tables) })).json();

// `opened` is given the plan's answers, and `refused` its problems.
export async function offerSavedPlans(opened, refused) {
  async function open(spec) {
    try {
      opened(await answersOf(spec));
    } catch (error) {
      refused(error.problems ?? [{ message: String(error) }]);
    }
  }

  byId("use-text").onclick = () => open(byId("yaml").value);
  byId("open").onchange = async ({ target }) => {
    if (target.files.length && mayReplace()) await open(await target.files[0].arrayBuffer());
    target.value = "";
  };
  const examples = await (await fetch("api/v1/examples")).json();
  byId("example").append(...examples.map(({ name, description }) => make("option", { value: name }, description || name)));
  byId("example").onchange = async ({ target }) => {
    if (target.value && mayReplace()) await open(examples.find(({ name }) => name === target.value).spec);
    target.value = "";
  };
}
