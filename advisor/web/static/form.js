// A form made from a JSON Schema. It knows no design type, so a new plugin needs no change here.
import { Typed, inline, isKeys } from "./yaml.js";

let lastId = 0;

export function make(tag, properties = {}, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children.filter((child) => child !== null));
  return node;
}

export function save(name, content) {
  const link = make("a", { href: URL.createObjectURL(content), download: name });
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}

// `host` gives the design types, and hears of every change and upload.
export function buildForm(spec, schema, host) {
  const definitions = schema.$defs;

  // The forms that a value may take, with references followed and null left out.
  function forms(property) {
    if (property.$ref) return forms(definitions[property.$ref.split("/").pop()]);
    const options = property.anyOf ?? property.oneOf;
    return options ? options.flatMap(forms) : property.type === "null" ? [] : [property];
  }

  const takes = (property, type) => forms(property).some((form) => [form.type].flat().includes(type));

  function titleOf(key, property) {
    const words = key.replaceAll("_", " ").replace(/\bsd$/, "SD");
    const isDefault = !property.title || property.title.toLowerCase() === words.toLowerCase();
    return isDefault ? words[0].toUpperCase() + words.slice(1) : property.title;
  }

  function keys(data, object, path) {
    const [usual, rare] = [make("div", { className: "keys" }), make("div", { className: "keys" })];
    const rareKeys = object["x-rare"] ?? [];
    for (const [key, property] of Object.entries(object.properties)) {
      if (!path.length && key === "version") continue;
      (rareKeys.includes(key) ? rare : usual).append(control(data, key, property, [...path, key]));
    }
    if (rare.children.length) {
      const open = rareKeys.some((key) => data[key] && (!isKeys(data[key]) || Object.keys(data[key]).length));
      usual.append(make("details", { open }, make("summary", {}, object["x-rare-title"] ?? "More"), rare));
    }
    return usual;
  }

  function control(data, key, property, path) {
    const [form, ...others] = forms(property);
    const item = form?.type === "array" && form.items && forms(form.items).find((one) => one.properties);
    // Keys that have a short form, such as a count alone, still get a field each.
    const short = form?.["x-short"];
    if (short && data[key] && typeof data[key] !== "object") data[key] = { [short]: data[key] };
    let node;
    if (item && (!data[key] || (Array.isArray(data[key]) && !data[key].some(Array.isArray)))) node = list(data, key, property, item, path);
    else if (form?.properties && (short || !others.length) && (!data[key] || isKeys(data[key]))) node = group(data, key, property, form, path);
    else node = field(data, key, property, path);
    node.dataset.path = JSON.stringify(path);
    return node;
  }

  function group(data, key, property, object, path) {
    const hasValues = Object.keys((data[key] ||= {})).length > 0;
    const inside = keys(data[key], object, path);
    const title = titleOf(key, property);
    if (path.length === 1 && !schema["x-rare"].includes(key)) return make("fieldset", {}, make("legend", {}, title), inside);
    return make("details", { open: hasValues }, make("summary", {}, title), inside);
  }

  function list(data, key, property, object, path) {
    const items = (data[key] = (data[key] || []).map((item) => (isKeys(item) ? item : { [object["x-short"] ?? "name"]: item })));
    const noun = (object.title ?? "item").toLowerCase();
    const boxes = items.map((item, index) => {
      const remove = make("button", { type: "button" }, "Remove");
      const name = () => remove.setAttribute("aria-label", `Remove ${item.name || `${noun} ${index + 1}`}`);
      remove.onclick = () => {
        items.splice(index, 1);
        host.rebuild(path, ":scope > button");
      };
      const box = make("div", { className: "item", role: "group", oninput: name }, keys(item, object, [...path, index]), remove);
      box.setAttribute("aria-label", `${noun} ${index + 1}`);
      box.dataset.path = JSON.stringify([...path, index]);
      name();
      return box;
    });
    const add = make("button", { type: "button" }, `Add a ${noun}`);
    add.onclick = () => {
      items.push({});
      host.rebuild([...path, items.length - 1], "input");
    };
    return make("fieldset", {}, make("legend", {}, titleOf(key, property)), ...boxes, add);
  }

  function field(data, key, property, path) {
    const [form] = forms(property);
    const id = `field-${++lastId}`;
    const hint = make("small", { id: `${id}-hint` }, property.description ?? "");
    let input;
    if (path.join() === "design,type") input = typeChoice(data, hint);
    else if (form?.format === "table") input = upload(data, key, hint);
    else if (form?.enum || form?.type === "boolean") input = choice(data, key, form.enum ?? ["true", "false"], property);
    else input = text(data, key, property);
    input.id = id;
    input.setAttribute("aria-describedby", hint.id);
    const node = make("div", { className: "field" }, make("label", { htmlFor: id }, titleOf(key, property)), input, hint);
    if (property.examples) {
      node.append(make("datalist", { id: `${id}-list` }, ...property.examples.map((value) => make("option", { value }))));
      input.setAttribute("list", `${id}-list`);
    }
    return node;
  }

  function typeChoice(data, hint) {
    const input = make("select", {}, ...host.types.map(({ name }) => make("option", { value: name }, name)));
    const kind = host.types.find(({ name }) => name === String(data.type).toLowerCase());
    input.value = kind?.name ?? "";
    hint.textContent = kind?.description ?? "";
    input.onchange = () => host.changeType(input.value);
    return input;
  }

  function upload(data, key, hint) {
    const input = make("input", { type: "file", accept: ".csv,.tsv,.txt,.xlsx,.xls,.ods" });
    const describe = () => (hint.textContent = data[key] ? `Using ${data[key]}` : "A CSV file or a workbook.");
    input.onchange = async () => {
      data[key] = input.files.length ? await host.upload(input.files[0]) : "";
      describe();
      host.changed();
    };
    describe();
    return input;
  }

  function choice(data, key, values, property) {
    const fallback = make("option", { value: "" }, `(${property.default ?? "automatic"})`);
    const given = String(data[key] ?? "");
    const options = [...new Set([...values.map(String), given].filter(Boolean))];
    const input = make("select", {}, fallback, ...options.map((value) => make("option", { value }, value)));
    input.value = given;
    input.onchange = () => {
      data[key] = input.value;
      host.changed();
    };
    return input;
  }

  function text(data, key, property) {
    const mayBeList = takes(property, "array");
    const hasDefault = ![undefined, null].includes(property.default);
    const input = make("input", { type: "text", autocomplete: "off", value: shown(data[key]) });
    input.placeholder = hasDefault ? shown(property.default) : "";
    input.oninput = () => {
      const typed = input.value.trim();
      if ((mayBeList || takes(property, "object")) && /^[[{]/.test(typed)) data[key] = new Typed(typed);
      else if (mayBeList && typed.includes(",")) data[key] = listed(typed);
      else data[key] = typed;
      host.changed();
    };
    return input;
  }

  return keys(spec, schema, []);
}

// Numbers go on as typed, so that the server can tell a decimal comma from a separator.
function listed(text) {
  if (/^[\d\s,.+-]+$/.test(text)) return new Typed(`[${text}]`);
  return text.split(",").map((item) => item.trim()).filter(Boolean);
}

function shown(value) {
  if (value === undefined || value === null) return "";
  const isSimple = (item) => typeof item !== "object" && !/[,[{]/.test(item);
  if (Array.isArray(value) && value.length > 1 && value.every(isSimple)) return value.join(", ");
  return typeof value === "object" ? inline(value) : String(value);
}

// The part of the form that is nearest to a key of the spec.
export function partAt(form, path) {
  const parts = new Map([...form.querySelectorAll("[data-path]")].map((node) => [node.dataset.path, node]));
  for (let length = path.length; length > 0; length--) {
    const found = parts.get(JSON.stringify(path.slice(0, length)));
    if (found) return found;
  }
  return null;
}
