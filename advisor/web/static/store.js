// The trials, which the browser keeps. The service itself stores nothing.

const PREFIX = "trial ";
const RELEASED_KEY = "state"; // of the one trial that the first page kept

// `work` has the answers. The service reads it, and gives it back with whatever follows from them.
export const trial = { id: "", work: {}, tables: {} };
let stored = { revision: 0, text: "" }; // as this tab last read or wrote it
let writing = Promise.resolve();

// IndexedDB, since the tables are too large for localStorage. Where it is refused, the page works on without it.
const database = new Promise((resolve, reject) => {
  const request = indexedDB.open("experiment-advisor", 1);
  request.onupgradeneeded = () => request.result.createObjectStore("work");
  request.onsuccess = () => resolve(request.result);
  request.onerror = reject;
}).catch(() => null);

const shelf = async (mode) => (await database)?.transaction("work", mode).objectStore("work");
const newId = () => Date.now().toString(36) + Math.random().toString(36).slice(2, 6);
const typedIn = ({ answers, kept, analysis }) =>
  JSON.stringify([answers, kept, analysis].map((one) => Object.entries(one).sort()));

function finished(request) {
  return new Promise((resolve) => {
    if (!request) return resolve(undefined);
    request.onsuccess = () => resolve(request.result);
    request.onerror = () => resolve(undefined);
  });
}

export function beginTrial(work = {}, tables = {}) {
  Object.assign(trial, { id: newId(), work: { answers: {}, kept: {}, analysis: {}, ...work }, tables: { ...tables } });
  stored = { revision: 0, text: typedIn({ answers: {}, kept: {}, analysis: {} }) };
}

export async function loadTrial(id) {
  await writing;
  const record = await finished((await shelf())?.get(PREFIX + id));
  beginTrial(record?.work, record?.tables);
  trial.id = id;
  if (record) stored = { revision: record.revision, text: typedIn(record.work) };
}

// The latest first.
export async function storedTrials() {
  await writing;
  const store = await shelf("readwrite");
  const old = await finished(store?.get(RELEASED_KEY));
  if (old) {
    const [id, { answers, kept, analysis, tables }] = [newId(), old];
    store.put({ id, work: { answers, kept, analysis }, tables, revision: 1, changed: Date.now() }, PREFIX + id);
    store.delete(RELEASED_KEY);
  }
  return ((await finished(store?.getAll())) ?? []).sort((one, other) => other.changed - one.changed);
}

export const deleteTrial = async (id) => finished((await shelf("readwrite"))?.delete(PREFIX + id));

// If another tab has changed this trial meanwhile, ours goes on as a copy, and the result is true.
export function keep() {
  const [text, own] = [typedIn(trial.work), stored];
  if (text === own.text) return Promise.resolve(false);
  own.text = text;
  const work = structuredClone(trial.work);
  const named = JSON.stringify(work);
  const tables = Object.fromEntries(
    Object.entries(trial.tables).filter(([name]) => named.includes(JSON.stringify(name).slice(1))),
  );
  own.id ??= trial.id;
  writing = writing.then(async () => {
    const store = await shelf("readwrite");
    const there = await finished(store?.get(PREFIX + own.id));
    const isCopy = Boolean(there) && there.revision !== own.revision;
    if (isCopy) own.id = newId();
    if (own === stored) trial.id = own.id;
    own.revision += 1;
    const marks = { revision: own.revision, changed: Date.now(), isCopy: isCopy || Boolean(there?.isCopy) };
    store?.put({ id: own.id, work, tables, ...marks }, PREFIX + own.id);
    store?.transaction.commit();
    return isCopy;
  });
  return writing;
}

// A copy, as the browser will not read a file again once it has changed on disk. Two tables may not share a name.
export async function addTable(file, inUse) {
  let name = file.name.replace(/["\\]/g, "'");
  for (let number = 2; inUse.includes(name) && name in trial.tables; number++) {
    name = name.replace(/( \(\d+\))?(\.\w+)?$/, ` (${number})$2`);
  }
  trial.tables[name] = new Blob([await file.arrayBuffer()]);
  stored.text = ""; // it may be a corrected file of the same name
  return name;
}

// A saved plan may name a table with its folder.
export const tableNamed = (path) => trial.tables[path] ?? trial.tables[path.split(/[\\/]/).pop()];
