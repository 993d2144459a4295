// Writes the form's data as YAML. The server does all the reading, so values stay as they were typed.

// Brackets that the user typed, passed on as they are.
export class Typed {
  constructor(text) { this.text = text; }
}

export const isKeys = (value) =>
  value !== null && typeof value === "object" && !Array.isArray(value) && !(value instanceof Typed);

function isEmpty(value) {
  if (isKeys(value)) return Object.values(value).every(isEmpty);
  return value === null || value === undefined || value === "" || (Array.isArray(value) && !value.length);
}

function scalar(text) {
  const isPlain = /^-?[\p{L}\p{N}_.]([\p{L}\p{N}_.%+\/ -]*[\p{L}\p{N}_.%+\/-])?$/u.test(text) && !/^null$/i.test(text);
  return isPlain ? text : JSON.stringify(text);
}

export function inline(value) {
  if (value instanceof Typed) return value.text;
  if (Array.isArray(value)) return `[${value.map(inline).join(", ")}]`;
  if (isKeys(value)) return `{${Object.entries(value).map(([key, item]) => `${scalar(key)}: ${inline(item)}`).join(", ")}}`;
  return value === null ? "null" : scalar(String(value));
}

function lines(keys) {
  return Object.entries(keys).flatMap(([key, value]) => {
    if (isEmpty(value)) return [];
    if (isKeys(value)) return [`${scalar(key)}:`, ...lines(value).map((line) => `  ${line}`)];
    if (!Array.isArray(value) || !value.every(isKeys)) return [`${scalar(key)}: ${inline(value)}`];
    const item = (entry) => (isEmpty(entry) ? ["{}"] : lines(entry)).map((line, at) => (at ? "    " : "  - ") + line);
    return [`${scalar(key)}:`, ...value.flatMap(item)];
  });
}

export const toYaml = (spec) => lines(spec).join("\n") + "\n";
