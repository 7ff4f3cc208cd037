// Inputs as switches and sliders, outputs as lamps.

import { card, h, list, live, say, set, textField } from "../common/dom.js";
import { exact } from "../common/format.js";
import { driveLayout, write } from "../common/session.js";

const DRIVERS = {
  machine: "The machine drives this input",
  "control word": "A bit of control word 2",
  injection: "An injection holds this input",
};

function labels() {
  const purpose = h("span.purpose");
  const update = (terminal) => {
    const name = terminal.function === "none" ? "" : terminal.function;
    say(purpose, terminal.active_low ? `/${name}` : name);
    set(purpose, { title: terminal.active_low ? `${name}, while the input is low` : name });
  };
  return [purpose, update];
}

function input(drive, { name }) {
  const [purpose, showPurpose] = labels();
  const onclick = () => {
    const isOn = lever.ariaChecked !== "true";
    lever.ariaChecked = isOn;
    write(drive, name, Number(isOn));
  };
  const lever = h("button.switch", { role: "switch", "aria-label": name, onclick });
  const row = h("label.terminal", lever, h("code", name), purpose);
  const update = (terminal) => {
    showPurpose(terminal);
    set(lever, { "aria-checked": terminal.value === 1, disabled: terminal.driver !== "" });
    set(row, { title: DRIVERS[terminal.driver] ?? false });
  };
  return [row, update];
}

function output({ name }) {
  const [purpose, showPurpose] = labels();
  const lamp = h("i.lamp", { role: "img" });
  const update = (terminal) => {
    showPurpose(terminal);
    set(lamp, { "data-on": terminal.value === 1, "aria-label": `${name} is ${terminal.value}` });
  };
  return [h("div.terminal", lamp, h("code", name), purpose), update];
}

function analog(drive, { name, input: isInput, min, max }) {
  const slider = h("input.grow", {
    type: "range",
    min,
    max,
    step: 0.1,
    "aria-label": name,
    disabled: !isInput,
  });
  const field = textField(`${name} in volts`, { class: "value", disabled: !isInput });
  const setters = [slider, field].map((it) => live(it, (volts) => write(drive, name, volts)));
  const row = h("div.terminal", h("code", name), slider, field, h("span.muted", "V"));
  const update = (terminal) => {
    setters.forEach((setter) => setter(exact(terminal.value).replace("−", "-")));
    set(row, { title: terminal.function });
  };
  return [row, update];
}

export function terminalsCard(drive) {
  const inputs = h("div");
  const outputs = h("div");
  const analogs = h("div.analog");
  const byName = (terminal) => terminal.name;
  const showInputs = list(inputs, byName, (it) => input(drive, it));
  const showOutputs = list(outputs, byName, output);
  const showAnalogs = list(analogs, byName, (it) => analog(drive, it));
  const [safeStop, showSafeStop] = input(drive, { name: "safe_stop" });
  safeStop.hidden = !driveLayout(drive).has_motor;
  const node = card(
    "Terminals",
    [h("span.grow"), safeStop],
    h("div.body.terminals", inputs, outputs, analogs),
  );
  const update = ({ terminals, safe_stop }) => {
    const isIdleBit = (it) => it.driver === "control word" && it.function === "none";
    showInputs(terminals.filter((it) => !it.analog && it.input && !isIdleBit(it)));
    showOutputs(terminals.filter((it) => !it.analog && !it.input));
    showAnalogs(terminals.filter((it) => it.analog));
    showSafeStop({ value: Number(safe_stop), function: "none", driver: "" });
  };
  return [node, update];
}
