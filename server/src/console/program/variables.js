// The variables by their names, live and writable.

import { card, checkbox, h, list, live, say, searchField, textField } from "../common/dom.js";
import { hex } from "../common/format.js";
import { write } from "../common/session.js";

export function variablesCard(drive) {
  let variables = [];
  /** The last step of the rig has changed these variables. */
  let changed = new Set();
  let changedAt = "";
  const search = searchField("Search by name, or as H123", show);
  const [hexLabel, inHex] = checkbox("Hex", show);
  const [systemLabel, withSystem] = checkbox("All system", show);
  const body = h("tbody");
  const announcement = h("p.news", { hidden: true });
  const none = h("p.empty", { hidden: true }, "No variable matches.");

  const showRows = list(
    body,
    (it) => `${it.number} ${it.name}`,
    ({ number, name }) => {
      const field = textField(name || `H${number}`, { class: "value" });
      const showValue = live(field, (value) => write(drive, `H${number}`, value));
      const row = h(
        "tr",
        h("th", { scope: "row", title: name }, h("code", name)),
        h("td.muted", h("code", `H${number}`)),
        h("td", field),
      );
      const update = ({ value }) => {
        showValue(inHex.checked ? hex(value, 8) : value);
        row.classList.toggle("changed", changed.has(number));
      };
      return [row, update];
    },
  );

  function show() {
    const text = search.value.trim().toLowerCase();
    const isWanted = (it) =>
      text
        ? `${it.name} h${it.number}`.toLowerCase().includes(text)
        : it.used || withSystem.checked;
    const rows = variables.filter(isWanted);
    none.hidden = rows.length > 0;
    showRows(rows);
  }

  /** `moment` tells one halt from the next, and is empty while the rig runs. */
  function update(latest, moment) {
    const before = new Map(variables.map((it) => [it.number, it.value]));
    const differing = latest.filter(
      (it) => before.has(it.number) && before.get(it.number) !== it.value,
    );
    if (moment !== changedAt)
      changed = new Set(moment && changedAt ? differing.map((it) => it.number) : []);
    variables = latest;
    changedAt = moment;
    const announced = variables.filter((it) => changed.has(it.number) && it.used);
    const texts = announced.map((it) => `${it.name || `H${it.number}`} = ${it.value}`);
    say(announcement, texts.join(", "));
    announcement.hidden = announced.length === 0;
    show();
  }

  /** A variable with no name is fetched only when its number is searched for. */
  const sought = () =>
    search.value
      .trim()
      .match(/(?<=^h)\d{1,4}$/i)
      ?.map(Number) ?? [];

  const table = h("div.scroll", h("table.variables", body), none);
  return [
    card(
      "Variables",
      [h("span.grow"), systemLabel, hexLabel],
      h("div.body.row", search),
      table,
      announcement,
    ),
    update,
    sought,
  ];
}
