// The work so far, which the browser keeps across a reload. The service itself stores nothing.

const empty = () => ({ step: "plan", view: "advice", answers: {}, kept: {}, analysis: {}, tables: {}, choosing: null });
export const state = empty();

// IndexedDB, since the tables are too large for localStorage. Where it is refused, the page works on without it.
const database = new Promise((resolve, reject) => {
  const request = indexedDB.open("experiment-advisor", 1);
  request.onupgradeneeded = () => request.result.createObjectStore("work");
  request.onsuccess = () => resolve(request.result);
  request.onerror = reject;
}).catch(() => null);

export async function restore() {
  const request = (await database)?.transaction("work").objectStore("work").get("state");
  if (request) await new Promise((resolve) => (request.onsuccess = request.onerror = resolve));
  Object.assign(state, request?.result);
}

export async function keep() {
  const named = new Set([...Object.values(state.answers), ...Object.values(state.analysis), ...Object.values(state.choosing?.answers ?? {})]);
  const tables = Object.fromEntries(Object.entries(state.tables).filter(([name]) => named.has(name)));
  const transaction = (await database)?.transaction("work", "readwrite");
  transaction?.objectStore("work").put({ ...state, tables }, "state");
  transaction?.commit();
}

export const forget = () => Object.assign(state, empty());

// A copy, as the browser will not read a file again once it has changed on disk. Two tables may not share a name.
export async function addTable(file, inUse) {
  let name = file.name.replace(/["\\]/g, "'");
  for (let number = 2; inUse.includes(name) && name in state.tables; number++) name = name.replace(/( \(\d+\))?(\.\w+)?$/, ` (${number})$2`);
  state.tables[name] = new Blob([await file.arrayBuffer()]);
  return name;
}

// A saved plan may name a table with its folder.
export const tableNamed = (path) => state.tables[path] ?? state.tables[path.split(/[\\/]/).pop()];
