// The process data: control and status words bit by bit, and the others in their units.

import { card, h, list, live, say, set, textField } from "../common/dom.js";
import { hex } from "../common/format.js";
import { write } from "../common/session.js";

/** `send` is given for a PO word, which the user may write. */
function wordRow({ signal, role, bits }, send) {
  let raw = 0;
  const field = send
    ? textField(signal, { class: "value" })
    : h("span.value", { "data-word": signal });
  const showRaw = send ? live(field, send) : (text) => say(field, text);
  const meaning = h("span.meaning");
  const cells = bits.map((name, bit) => {
    const parts = [h("i.lamp"), h("small", String(bit)), h("span", name)];
    if (!send) return h("div.bit", { role: "img" }, parts);
    const onclick = () => send((raw ^= 1 << bit));
    return h("button.bit", { onclick, "aria-label": `${signal} bit ${bit} ${name}`.trim() }, parts);
  });
  const head = h("div.row", h("code", signal), field, h("span.muted.role", role));
  const body = cells.length > 0 ? [h("div.bits", cells), meaning] : [];
  if (cells.length === 0) head.append(meaning);
  const update = (word) => {
    raw = word.raw;
    showRaw(hex(raw, 4));
    say(meaning, word.text || "\u00a0");
    cells.forEach((cell, bit) => {
      const isOn = (raw & (1 << bit)) !== 0;
      set(cell.firstChild, { "data-on": isOn });
      set(
        cell,
        send
          ? { "aria-pressed": isOn }
          : { "aria-label": `${signal} bit ${bit} ${bits[bit]} is ${Number(isOn)}` },
      );
    });
  };
  return [h("div.word", head, body), update];
}

export function wordsCard(drive) {
  const side = (title, prefix, create) => {
    const rows = h("div");
    const show = list(rows, (word) => `${word.signal} ${word.role} ${word.bits}`, create);
    const update = (words) => show(words.map((word, n) => ({ ...word, signal: prefix + (n + 1) })));
    return [h("div", h("h3", title), rows), update];
  };
  const writable = (word) => wordRow(word, (value) => write(drive, word.signal, value));
  const [outputs, showOutputs] = side("From the PLC", "PO", writable);
  const [inputs, showInputs] = side("To the PLC", "PI", (word) => wordRow(word));
  const update = (panel) => {
    showOutputs(panel.outputs);
    showInputs(panel.inputs);
  };
  return [card("Process data", null, h("div.body.words", outputs, inputs)), update];
}
