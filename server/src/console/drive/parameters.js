// Every parameter, to be searched and edited in its unit.

import { look } from "../common/api.js";
import {
  button,
  card,
  checkbox,
  h,
  heading,
  list,
  live,
  say,
  searchField,
  select,
  set,
  textField,
} from "../common/dom.js";
import { count, download } from "../common/format.js";
import { act, explain, session, write } from "../common/session.js";

const POLL_MS = 1000;
const NOTES = {
  inhibit: "A write needs controller inhibit",
  action: "A write starts something and is not stored",
  "no effect": "Stored and checked, but it changes nothing here",
};

const isReadOnly = (parameter) => parameter.notes.includes("read-only");
const isStored = (parameter) => !isReadOnly(parameter) && !parameter.notes.includes("action");
const isChanged = (parameter) => isStored(parameter) && parameter.value !== parameter.default;
const isInRamOnly = (parameter) => isStored(parameter) && parameter.value !== parameter.stored;

function editor(parameter, send) {
  if (isReadOnly(parameter)) {
    const node = h("span.value");
    return [node, (value) => say(node, value)];
  }
  const label = `${parameter.signal} ${parameter.name}`;
  const node =
    parameter.choices.length > 0
      ? select(label, parameter.choices)
      : textField(label, { class: "value" });
  return [node, live(node, send)];
}

function parameterRow(drive, parameter) {
  const { signal, index, name, unit, min, max, notes } = parameter;
  const refusal = h("p.bad", { role: "alert", hidden: true });
  async function send(value) {
    const refuse = (error) => say(refusal, explain(error).replace(`${drive}.${signal}: `, ""));
    const answer = await write(drive, signal, value, refuse);
    refusal.hidden = Boolean(answer);
    return answer;
  }
  const [field, showValue] = editor(parameter, send);
  const revert = button(parameter.default, () => send(parameter.default), {
    class: "plain",
    title: "Set it to its default",
    "aria-label": `Set ${signal} to its default`,
  });
  const changed = h("span.chip", { "data-tone": "accent" }, "changed");
  const inRam = h("span.chip", { "data-tone": "warn" }, "in RAM only");
  const chips = notes
    .filter((note) => note in NOTES)
    .map((note) => h("span.chip", { title: NOTES[note] }, note));
  const row = h(
    "tr",
    h("th", { scope: "row" }, h("code", signal)),
    h("td.muted.num", String(index ?? "")),
    h("td.name", name, refusal),
    h("td", field),
    h("td.muted", unit),
    h("td.muted", revert),
    h("td.muted", min === null ? "" : `${min} to ${max}`),
    h("td.notes", changed, inRam, chips),
  );
  const update = (now) => {
    showValue(now.value);
    set(row, { "data-changed": isChanged(now), hidden: !now.isShown });
    revert.disabled = changed.hidden = !isChanged(now);
    inRam.hidden = !isInRamOnly(now);
    set(inRam, { title: `Power-on and the reset of a fault bring back ${now.stored}` });
  };
  return [row, update];
}

export function parametersCard(drive) {
  let parameters = [];
  let fetchedAt = -Infinity;
  let changes = 0;
  const search = searchField("Search parameters", show);
  const [changedLabel, onlyChanged] = checkbox("Only changed", show);
  const [displaysLabel, withDisplays] = checkbox("Displays", show);
  const tally = h("span.muted.grow");
  const body = h("tbody");
  const showRows = list(
    body,
    (it) => it.signal,
    (it) => parameterRow(drive, it),
  );
  const none = h("p.empty", { hidden: true }, "No parameter matches.");

  async function save() {
    const file = await act("parameter_file", { drive });
    if (file) download(`${drive}.params`, file.text);
  }
  const saver = button("Save to file", save, {
    title: "Download the values in force as a parameter file, which a rig takes as parameter_file",
  });

  function show() {
    const words = search.value.toLowerCase().split(/\s+/).filter(Boolean);
    for (const it of parameters) {
      const text =
        `${it.signal} ${it.index ?? ""} ${it.name} ${it.choices.length > 0 ? it.value : ""}`.toLowerCase();
      const isOffered = !isReadOnly(it) || withDisplays.checked || words.length > 0;
      it.isShown =
        isOffered &&
        words.every((word) => text.includes(word)) &&
        (!onlyChanged.checked || isChanged(it));
    }
    const shown = parameters.filter((it) => it.isShown).length;
    say(
      tally,
      `${shown} of ${count(parameters.length, "parameter")}, ${parameters.filter(isChanged).length} changed`,
    );
    none.hidden = shown > 0;
    showRows(parameters);
  }

  async function update() {
    if (changes === session.changes && performance.now() < fetchedAt + POLL_MS) return;
    fetchedAt = performance.now();
    changes = session.changes;
    ({ parameters } = await look("parameters", { drive }));
    show();
  }

  const head = heading(
    "Number.c-number",
    "Index.num.c-index",
    "Name",
    "Value.c-value",
    "Unit.c-unit",
    "Default.c-default",
    "Range.c-range",
    "Notes.c-notes",
  );
  const table = h("div.scroll", h("table.grid.parameters", head, body), none);
  return [card("Parameters", [tally, displaysLabel, changedLabel, search, saver], table), update];
}
