// Building and updating elements. Text is only ever added as text.

const SVG = "http://www.w3.org/2000/svg";

function build(make, spec, parts) {
  const [tag, ...classes] = spec.split(".");
  const node = make(tag);
  node.classList.add(...classes);
  for (const part of parts.flat(2)) {
    if (part instanceof Node || typeof part === "string") node.append(part);
    else if (part) set(node, part);
  }
  return node;
}

/** `h("button.primary", { onclick }, "Run")`: attributes and children, in any order. */
export const h = (spec, ...parts) => build((tag) => document.createElement(tag), spec, parts);
export const svg = (spec, ...parts) =>
  build((tag) => document.createElementNS(SVG, tag), spec, parts);

/** Sets attributes, and listeners for names that start with `on`. False removes an attribute. */
export function set(node, attributes) {
  for (const [name, value] of Object.entries(attributes)) {
    const isFlag = typeof value === "boolean" && !name.startsWith("aria-");
    if (name.startsWith("on")) node.addEventListener(name.slice(2), value);
    else if (isFlag) node.toggleAttribute(name, value);
    else if (node.getAttribute(name) !== String(value)) node.setAttribute(name, value);
  }
}

/** Sets a node's text. An unchanged text is left alone, so that it can be selected. */
export function say(node, text) {
  if (node.textContent !== String(text)) node.textContent = text;
}

/**
 * Returns a function that shows a list in `parent`. `create` gives `[node, update]` for a new item,
 * and an item with a known key keeps its node, and so its focus.
 */
export function list(parent, keyOf, create) {
  let known = new Map();
  return (items) => {
    const keys = items.map(keyOf);
    const next = new Map(items.map((item, n) => [keys[n], known.get(keys[n]) ?? create(item)]));
    for (const [key, [node]] of known) if (!next.has(key)) node.remove();
    let place = parent.firstChild;
    items.forEach((item, n) => {
      const [node, update] = next.get(keys[n]);
      update?.(item);
      if (node === place) place = node.nextSibling;
      else parent.insertBefore(node, place);
    });
    known = next;
  };
}

/** A list whose items are drawn anew when anything about them changes. */
export function plainList(parent, draw) {
  const keyOf = (item, n) => `${n} ${JSON.stringify(item)}`;
  return list(parent, keyOf, (item) => [draw(item)]);
}

/** The daemon's messages set names off by backticks. */
export const prose = (text) =>
  text.split(/`([^`]+)`/).map((part, n) => (n % 2 ? h("code", part) : part));

/** Options are values, or `[value, text]`. */
export function select(label, options, attributes) {
  const option = (it) => (Array.isArray(it) ? new Option(it[1], it[0]) : new Option(it, it));
  return h("select", { "aria-label": label }, attributes, options.map(option));
}

/** Makes a field show a live value, except while it is being edited. Returns its setter. */
export function live(field, commit) {
  let value = "";
  let isHeld = false;
  const show = () => {
    if (!isHeld && field.value !== value) field.value = value;
  };
  const release = () => {
    isHeld = false;
    show();
  };
  set(field, {
    onfocus: () => (isHeld = field.type === "text"),
    oninput: () => (isHeld = true),
    onblur: release,
    onkeydown: (event) => event.key === "Escape" && release(),
    onchange: async () => {
      const entered = field.value;
      if (await commit(entered.trim())) value = entered;
      if (field.value === entered) release();
    },
  });
  return (latest) => {
    value = String(latest);
    show();
  };
}

export const textField = (label, attributes) =>
  h(
    "input",
    { type: "text", "aria-label": label, spellcheck: "false", autocomplete: "off" },
    attributes,
  );

export const searchField = (label, oninput) =>
  h("input", {
    type: "search",
    "aria-label": label,
    placeholder: label,
    spellcheck: "false",
    oninput,
  });

export const button = (text, onclick, attributes) =>
  h("button", { type: "button", onclick }, attributes, text);

export function checkbox(text, onchange) {
  const box = h("input", { type: "checkbox", onchange });
  return [h("label.check", box, text), box];
}

/** A form that calls `submit` and stays on the page. */
export function form(submit, ...parts) {
  const onsubmit = (event) => {
    event.preventDefault();
    submit();
  };
  return h("form.row", { onsubmit }, ...parts);
}

export const card = (title, extras, ...body) =>
  h("section.card", { "aria-label": title }, h("header", h("h2", title), extras), ...body);

/** Each column is `"Title"` or `"Title.class"`. */
export function heading(...columns) {
  const cell = (column) => {
    const [title, ...classes] = column.split(".");
    return h(["th", ...classes].join("."), { scope: "col" }, title);
  };
  return h("thead", h("tr", columns.map(cell)));
}
