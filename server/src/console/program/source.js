// A source file with its gutter. To edit it, a transparent text area lies over the same lines.

import { h, list, say, set } from "../common/dom.js";
import { highlight } from "./highlight.js";

const SEVERITIES = ["error", "warning", "note"];

/** `toggle` is told the line whose number was pressed, and `edit` the new text. */
export function sourcePane({ toggle, edit }) {
  const lines = h("div.lines");
  const area = h("textarea", {
    "aria-label": "Source text",
    spellcheck: "false",
    wrap: "off",
    autocapitalize: "off",
    hidden: true,
  });
  const node = h("div.scroll.source", h("div.sheet", lines, area));
  let shown = { name: "", text: "" };
  let marked = [];
  const numberAt = (line) => lines.children[line - 1]?.firstChild.firstChild;

  function lineRow({ line }) {
    const number = h(
      "button.number",
      {
        tabindex: line === 1 ? 0 : -1,
        "aria-label": `Breakpoint at line ${line}`,
        "aria-pressed": false,
      },
      String(line),
    );
    const code = h("code");
    let drawn;
    const update = ({ parts }) => {
      if (drawn === JSON.stringify(parts)) return;
      drawn = JSON.stringify(parts);
      code.replaceChildren(...parts.map(([kind, text]) => (kind ? h(`span.${kind}`, text) : text)));
    };
    return [
      h("div.line", h("span.gutter", number, h("span.tasks")), code, h("span.message")),
      update,
    ];
  }
  const showLines = list(lines, (it) => it.line, lineRow);

  // The line numbers are one stop for the Tab key, and the arrows move among them.
  function focus(line) {
    if (!numberAt(line)) return;
    lines.querySelector("[tabindex='0']")?.setAttribute("tabindex", -1);
    set(numberAt(line), { tabindex: 0 });
    numberAt(line).focus();
  }
  set(lines, {
    onclick({ target }) {
      if (!target.matches("button.number")) return;
      focus(Number(target.textContent));
      toggle(Number(target.textContent));
    },
    onkeydown(event) {
      const by = { ArrowUp: -1, ArrowDown: 1, PageUp: -20, PageDown: 20 }[event.key];
      if (!by) return;
      event.preventDefault();
      focus(Math.max(1, Math.min(Number(event.target.textContent) + by, lines.children.length)));
    },
  });
  set(area, {
    oninput: () => edit(area.value),
    // The text area must stay over the code, so only the sheet around both scrolls.
    onscroll: () => area.scrollTo(0, 0),
    onkeydown(event) {
      if (event.key !== "Enter" || event.ctrlKey || event.metaKey) return;
      const before = area.value.slice(0, area.selectionStart);
      const [indent] = before.slice(before.lastIndexOf("\n") + 1).match(/^[ \t]*/);
      // The user can undo `insertText`, but not an assignment to `value`.
      if (document.execCommand("insertText", false, `\n${indent}`)) event.preventDefault();
    },
  });

  function show(name, text, isEditing) {
    area.hidden = !isEditing;
    lines.inert = isEditing;
    if (area.value !== text) area.value = text;
    if (name === shown.name && text === shown.text) return;
    if (name !== shown.name) node.scrollTo(0, 0);
    shown = { name, text };
    showLines(highlight(name, text).map((parts, n) => ({ line: n + 1, parts })));
  }

  /** Marks lines of this file. Each argument is a list of objects with a `line`. */
  function mark({ tasks, halts, breakpoints, messages }) {
    const now = [tasks, halts, breakpoints, messages].flat().map((it) => it.line);
    for (const line of new Set([...marked, ...now])) {
      const row = lines.children[line - 1];
      if (!row) continue;
      const here = (things) => things.filter((it) => it.line === line);
      const severity = SEVERITIES.find((it) =>
        here(messages).some((message) => message.severity === it),
      );
      set(row, {
        "data-task": here(tasks).length > 0,
        "data-halt": here(halts).length > 0,
        "data-severity": severity ?? false,
      });
      set(numberAt(line), { "aria-pressed": here(breakpoints).length > 0 });
      say(
        row.firstChild.lastChild,
        here(tasks)
          .map((it) => it.task)
          .join(""),
      );
      say(
        row.lastChild,
        here(messages)
          .map((it) => it.text)
          .join(" · "),
      );
    }
    marked = now;
  }

  /** Scrolls to a line that is out of sight. In the editor, the caret goes there. */
  function reveal(line) {
    const row = lines.children[line - 1];
    if (!row) return;
    const box = row.getBoundingClientRect();
    const frame = node.getBoundingClientRect();
    if (box.top < frame.top || box.bottom > frame.bottom - box.height)
      node.scrollTop += box.top - frame.top - frame.height / 3;
    if (area.hidden) return;
    const start = area.value
      .split("\n")
      .slice(0, line - 1)
      .reduce((sum, text) => sum + text.length + 1, 0);
    area.setSelectionRange(start, start);
    area.focus({ preventScroll: true });
  }

  const firstInSight = () => 1 + Math.ceil(node.scrollTop / (lines.firstChild?.offsetHeight || 1));
  return { node, show, mark, reveal, firstInSight };
}
