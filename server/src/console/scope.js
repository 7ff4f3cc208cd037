// Any signals and expressions, at every cycle. A recording goes on while another view is shown.

import { stream } from "./common/api.js";
import {
  button,
  card,
  form,
  h,
  list,
  plainList,
  say,
  select,
  set,
  textField,
} from "./common/dom.js";
import { count, csv, download, exact, number } from "./common/format.js";
import { complain, session } from "./common/session.js";
import { Capture } from "./scope/capture.js";
import { MAX_CHANNELS, plot } from "./scope/plot.js";
import { firstSignals, hints, resolve, store } from "./scope/signals.js";

const LENGTHS = [
  [200, "200 ms"],
  [1000, "1 s"],
  [2000, "2 s"],
  [5000, "5 s"],
  [10_000, "10 s"],
  [30_000, "30 s"],
  [60_000, "60 s"],
  [300_000, "5 min"],
];
const MODES = [
  ["free", "No trigger"],
  ["single", "Trigger once"],
  ["repeat", "Trigger repeatedly"],
];
const EDGES = [
  ["rises", "rises to"],
  ["falls", "falls to"],
  ["changes", "changes"],
];

/** Returns the values at the cursors, or the latest ones if there is no cursor. */
function readings(capture, channel, { a, b }) {
  const at = (ms) => capture.at(channel, ms);
  if (a === null) return [["now", exact(at(capture.last))]];
  const values = [["A", exact(at(a))]];
  return b === null ? values : [...values, ["B", exact(at(b))], ["B − A", exact(at(b) - at(a))]];
}

export function scopeView() {
  let signals = firstSignals();
  let shown = new Capture([], 1, null);
  /** Aborting this ends the stream. It is null while no stream is open. */
  let recording = null;
  let isOpen = false;

  const screen = plot(showReadings);
  const toggler = button("Record", () => (recording ? stop() : record()), {
    class: "primary toggler",
  });
  const restart = { onchange: () => settingsChanged() };
  const length = select("Length of the recording", LENGTHS, restart);
  const mode = select("Trigger", MODES, restart);
  const source = select("Trigger signal", [], restart);
  const edge = select("Trigger edge", EDGES, restart);
  const level = h(
    "input.value",
    { type: "number", step: "any", value: 1, "aria-label": "Trigger level" },
    restart,
  );
  const condition = h("span.row", h("span.muted", "when"), source, edge, level);
  const status = h("span.chip", { role: "status" });
  const exporter = button("Export CSV", () => download("scope.csv", csv(shown.table())));
  const showSources = list(
    source,
    (signal) => signal,
    (signal) => [new Option(signal)],
  );
  length.value = 5000;

  const drawReading = ([name, value]) =>
    h("div.reading", h("span.muted", name), h("span.num", value));
  const channels = h("ul.channels");
  const showChannels = list(
    channels,
    ({ signal }) => signal,
    ({ signal }) => {
      const values = h("div");
      const showValues = plainList(values, drawReading);
      const remove = () => choose(signals.filter((it) => it !== signal));
      const row = h(
        "li",
        { "aria-label": signal },
        h(
          "div.row",
          h("code.grow", signal),
          button("×", remove, { class: "quiet", "aria-label": `Remove ${signal}` }),
        ),
        values,
      );
      const update = ({ channel, readings: now }) => {
        row.style.setProperty("--colour", `var(--channel-${channel})`);
        showValues(now);
      };
      return [row, update];
    },
  );
  const times = h("div.times", { "aria-label": "Times", role: "group" });
  const showTimes = plainList(times, drawReading);

  const suggestions = h("datalist", { id: "signals" });
  const showHints = plainList(suggestions, (signal) => new Option(signal));
  const suggest = async (event) => {
    const typed = entry.value;
    const found = await hints(typed, event.type === "focus");
    if (typed === entry.value) showHints(found);
  };
  const entry = textField("Signal", {
    type: "search",
    class: "grow",
    list: "signals",
    placeholder: "drive.signal, or an expression",
    required: true,
    oninput: suggest,
    onfocus: suggest,
  });

  async function add() {
    if (signals.length >= MAX_CHANNELS)
      return complain(`The scope shows at most ${MAX_CHANNELS} signals; remove one.`);
    let signal;
    try {
      signal = await resolve(entry.value.trim());
    } catch (error) {
      return complain(error);
    }
    entry.value = "";
    if (!signals.some((it) => it.toLowerCase() === signal.toLowerCase()))
      choose([...signals, signal]);
  }

  function choose(next) {
    signals = next;
    store(signals);
    showSources(signals);
    if (recording && signals.length > 0) return record();
    stop();
    show(shown.isEmpty ? fresh() : shown.with(signals));
  }

  function settingsChanged() {
    condition.hidden = mode.value === "free";
    level.hidden = edge.value === "changes";
    if (recording) record();
    else if (shown.isEmpty) show(fresh());
  }

  function fresh() {
    const trigger = {
      channel: signals.indexOf(source.value),
      edge: edge.value,
      level: Number(level.value),
    };
    return new Capture(signals, Number(length.value), mode.value === "free" ? null : trigger);
  }

  function show(capture) {
    shown = capture;
    screen.show(capture);
    showStatus();
  }

  function stop() {
    recording?.abort();
    recording = null;
    showStatus();
  }

  async function record() {
    stop();
    const own = (recording = new AbortController());
    let capture = fresh();
    isOpen = false;
    show(capture);
    try {
      const batches = await stream("scope", { signals }, own.signal);
      isOpen = true;
      showStatus();
      for await (const blocks of batches) {
        for (const block of blocks) capture = take(capture, block);
        // The last complete picture stays until the next trigger.
        show(capture.triggerMs === null && shown.isComplete ? shown : capture);
        if (capture.isComplete) break;
      }
    } catch (error) {
      if (!own.signal.aborted)
        complain(error.status ? error : "The recording has ended with the connection.");
    }
    if (recording === own) stop();
  }

  /** Returns the capture that takes the next block. */
  function take(first, { start_ms, channels: columns }) {
    let capture = first;
    for (let n = 0; n < columns[0].values.length && !capture.isComplete; n += 1) {
      capture.add(start_ms + n, (channel) => columns[channel].values[n]);
      if (capture.isComplete && mode.value === "repeat") [shown, capture] = [capture, fresh()];
    }
    return capture;
  }

  function state() {
    if (!recording) return shown.isComplete ? ["Captured", "good"] : ["Stopped", "idle"];
    if (!isOpen) return ["Starting", "idle"];
    const waits = shown.trigger && (shown.triggerMs === null || shown.isComplete);
    return waits ? ["Waiting for the trigger", "warn"] : ["Recording", "accent"];
  }

  function showStatus() {
    const [text, tone] = state();
    const paused = recording && session.run.clock === "manual" ? "; the clock is paused" : "";
    const missed = shown.missed > 0 ? `; ${count(shown.missed, "cycle")} missed` : "";
    say(status, text + paused + missed);
    set(status, { "data-tone": tone });
    say(toggler, recording ? "Stop" : "Record");
    toggler.disabled = signals.length === 0;
    exporter.disabled = shown.isEmpty;
    hint.hidden = !shown.isEmpty || Boolean(recording);
    document.querySelector("nav [data-view=scope]").classList.toggle("busy", Boolean(recording));
  }

  function showReadings([from, to]) {
    const { a, b } = screen.cursors;
    showChannels(
      shown.signals.map((signal, channel) => ({
        signal,
        channel,
        readings: readings(shown, channel, { a, b }),
      })),
    );
    const time = (ms) => `${number(ms - (shown.triggerMs ?? 0))} ms`;
    showTimes(
      [
        ["Shown", `${number(to - from)} ms`],
        shown.triggerMs !== null && ["Trigger at", `${number(shown.triggerMs)} ms`],
        a !== null && ["A", time(a)],
        b !== null && ["B", time(b)],
        a !== null && b !== null && ["B − A", `${number(b - a)} ms`],
      ].filter(Boolean),
    );
  }

  const hint = h("p.empty", h("span", "Choose signals, and press Record."));
  screen.node.append(hint);
  const zoom = h(
    "span.joined",
    button("−", screen.keys["-"], { "aria-label": "Zoom out" }),
    button("+", screen.keys["+"], { "aria-label": "Zoom in" }),
    button("Fit", screen.keys[0]),
  );
  const tools = h(
    "header",
    toggler,
    length,
    mode,
    condition,
    status,
    h("span.grow"),
    zoom,
    exporter,
  );
  const help = h("p.note", "Drag or scroll to zoom. Click for cursor A, and with Shift for B.");
  const side = card(
    "Signals",
    null,
    h("div.body", form(add, entry, suggestions, h("button", "Add"))),
    h("div.scroll", channels),
    h("footer", times, help),
  );
  const node = h(
    "div.scope",
    side,
    h("section.card", { "aria-label": "Scope" }, tools, screen.node),
  );
  showSources(signals);
  settingsChanged();
  return { node, keys: screen.keys, poll: showStatus, close: stop };
}
