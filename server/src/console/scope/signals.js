// The names of the scope's signals: those of the last visit, those to suggest, and those typed.

import { call } from "../common/api.js";
import { driveLayout, session } from "../common/session.js";

/** One signal or expression a line. */
const STORED = "vdrive.scope.signals";
const USUAL = [
  "speed",
  "position",
  "current",
  "state",
  "fault",
  "machine_position",
  "PO1",
  "PO2",
  "PI1",
  "PI2",
  "DI00",
  "DO01",
  "H492",
  "H495",
];
const MAX_HINTS = 30;
const EXPRESSION = /[\s()=<>&|+*!±]|^time$/i;
/** The name that is being typed, at the end of an expression. */
const LAST_NAME = /[\w.-]*$/;

/** The drive whose own names were fetched last, and the promise of them. */
let fetched = { drive: null, names: null };

function hasOwner(signal) {
  const { drives, gantries, conveyors, io_stations } = session.layout;
  const owner = signal.split(".")[0].toLowerCase();
  const owners = [drives, gantries, conveyors, io_stations].flat();
  return owners.some(({ name }) => name.toLowerCase() === owner);
}

/** Returns the signals of the last visit, as far as this rig has their owners. */
export function firstSignals() {
  const isSignal = (word) => word.includes(".") && !/^-?\d*\.\d/.test(word);
  const isHere = (text) => (text.match(/[\w.-]+/g) ?? []).filter(isSignal).every(hasOwner);
  const stored = localStorage.getItem(STORED)?.split("\n").filter(Boolean).filter(isHere) ?? [];
  if (stored.length > 0 || !session.drive) return stored;
  const { unit } = driveLayout(session.drive);
  return ["speed", unit ? `position_${unit}` : "position", "current"].map(
    (signal) => `${session.drive}.${signal}`,
  );
}

export const store = (signals) => localStorage.setItem(STORED, signals.join("\n"));

/** A word's signal has the name of its role: `ramp up, ms` is `ramp_up`. */
function fieldName({ role, text }) {
  if (role === "speed" && text.endsWith("%")) return "speed_percent";
  return role.replace(/( word.*| high| low|,.*)$/, "").replaceAll(" ", "_");
}

/** Returns a drive's process data by their meaning, and its variables by their names. */
async function ownNames(drive) {
  const [panel, program] = await Promise.all([
    call("panel", { drive }),
    call("program_state", { drive }),
  ]);
  const fields = (prefix, words) =>
    words.filter((word) => word.role).map((word) => `${prefix}.${fieldName(word)}`);
  const variables = program.variables.toSorted((one, other) => other.used - one.used);
  const names = variables.flatMap(({ name }) => (name ? name.split(", ") : []));
  return [...fields("PO", panel.outputs), ...fields("PI", panel.inputs), ...names];
}

/** Completes the last name of a text. `isFresh` asks the drive again, whose program may be new. */
export async function hints(typed, isFresh) {
  const [last] = typed.match(LAST_NAME);
  const before = typed.slice(0, typed.length - last.length);
  const [start] = last.toLowerCase().split(".");
  const names = session.layout.drives.map(({ name }) => name);
  const drive = last ? names.find((name) => name.toLowerCase() === start) : session.drive;
  if (!drive)
    return names
      .filter((name) => name.toLowerCase().startsWith(start))
      .slice(0, MAX_HINTS)
      .map((name) => `${before}${name}.speed`);
  // The usual signals are still of use while the daemon does not answer.
  if (isFresh || fetched.drive !== drive)
    fetched = { drive, names: ownNames(drive).catch(() => []) };
  const signals = new Set([...USUAL, ...(await fetched.names)]);
  return [...signals].map((signal) => `${before}${drive}.${signal}`);
}

/** Returns the signal or the expression that a text means, or throws the daemon's refusal. */
export async function resolve(typed) {
  const check = (signal) => call("get", { signals: [signal] }).then(() => signal);
  const isWhole = EXPRESSION.test(typed) || (typed.includes(".") && hasOwner(typed));
  if (isWhole || !session.drive) return check(typed);
  // A signal that names no owner belongs to the drive that was last shown.
  const own = check(`${session.drive}.${typed}`);
  const mayNamePart = typed.includes(".") && !/^(h\d+|p[oi])\./i.test(typed);
  return mayNamePart ? own.catch(() => check(typed)) : own;
}
