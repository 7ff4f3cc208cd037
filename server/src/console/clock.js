// The clock in the page's bar: time, pause, step and speed, and where the rig is halted.

import { button, h, live, say, select, set } from "./common/dom.js";
import { baseName, count, seconds } from "./common/format.js";
import { act, complain, session } from "./common/session.js";

const SPEEDS = ["0.01x", "0.1x", "0.5x", "realtime", "2x", "10x", "100x", "max"];
const STEPS = [
  [1, "1 ms"],
  [10, "10 ms"],
  [100, "100 ms"],
  [1000, "1 s"],
  [10_000, "10 s"],
];
/** A step that a breakpoint has ended has this HTTP status. The bar shows the halt anyway. */
const HALTED = 412;

export function clockBar(node) {
  /** The Run button goes back to this pace. */
  let pace = "realtime";
  const isPaused = () => session.run.clock === "manual";

  async function toggle() {
    if (!isPaused()) return act("clock", { clock: "manual" });
    if (session.run.halt) await act("resume");
    if (isPaused() && !session.run.halt) await act("clock", { clock: pace });
  }

  async function step() {
    if (!isPaused()) await act("clock", { clock: "manual" });
    const onError = (error) => error.status === HALTED || complain(error);
    await act("step", { duration_ms: Number(length.value) }, onError);
  }

  const debugging = h("a.chip", { hidden: true });
  const status = h("span.status");
  const time = h("span.time", { "aria-label": "Simulated time", role: "timer" });
  const toggler = button("Pause", toggle, {
    class: "toggler",
    title: "Pause or run the clock (p)",
  });
  const length = select("Length of a step", STEPS);
  const speed = select("Speed of the clock", SPEEDS);
  const showSpeed = live(speed, (clock) => {
    pace = clock;
    return isPaused() || act("clock", { clock });
  });
  length.value = 100;
  const stepper = button("Step", step, { title: "Pause, and step the clock (.)" });
  node.append(
    debugging,
    status,
    time,
    h("span.joined", toggler, speed),
    h("span.joined", stepper, length),
  );

  function update() {
    const { clock, time_ms, halt, breakpoints } = session.run;
    node.hidden = false;
    if (!isPaused()) pace = clock;
    if (![...speed.options].some((option) => option.value === pace)) speed.add(new Option(pace));
    showSpeed(pace);
    say(time, seconds(time_ms));
    const state = halt ? "halted" : isPaused() ? "paused" : "running";
    // Time stands on the scan clock while no master writes, which "running" would belie.
    const followsMaster = state === "running" && clock.startsWith("scan=");
    say(status, followsMaster ? "follows the PLC" : state);
    set(status, { "data-state": state });
    say(toggler, isPaused() ? "Run" : "Pause");

    const place = halt ?? breakpoints[0];
    debugging.hidden = !place;
    if (!place) return;
    const where = `${place.drive} at ${baseName(place.file)}:${place.line}`;
    say(debugging, halt ? where : count(breakpoints.length, "breakpoint"));
    set(debugging, { href: `#/program/${place.drive}`, "data-tone": halt ? "warn" : "idle" });
  }

  return { update, toggle, step };
}
