// Draws a capture: a lane for each signal over one time axis.

import { exact, ticks } from "../common/format.js";

export const LEFT = 72;
export const RIGHT = 14;
const TOP = 20;
const BOTTOM = 26;
const LANE_HEAD = 24;
const LANE_FOOT = 10;
/** A lane with only 0 and 1 needs less room. */
const BIT_SHARE = 0.4;

function line(pen, colour, x1, y1, x2, y2, dashes = []) {
  const sharp = (at) => Math.round(at) + 0.5;
  pen.beginPath();
  pen.setLineDash(dashes);
  Object.assign(pen, { strokeStyle: colour, lineWidth: 1 });
  pen.moveTo(sharp(x1), sharp(y1));
  pen.lineTo(sharp(x2), sharp(y2));
  pen.stroke();
}

function write(pen, colour, text, x, y, textAlign) {
  Object.assign(pen, { fillStyle: colour, textAlign });
  pen.fillText(text, x, y);
}

const isBit = (signal) => /\.(d[iob]\d+|h\d+\.\d+|safe_stop|jam)$/i.test(signal);

/** Where several cycles share a pixel, their extremes are drawn, so that no spike is lost. */
function trace(pen, capture, channel, { from, to, x, y }) {
  const stride = Math.max(1, Math.floor((to - from) / (x(to) - x(from))));
  const start = Math.max(capture.first, Math.floor(from / stride) * stride);
  let isDown = false;
  pen.beginPath();
  for (let ms = start; ms <= Math.min(to + 1, capture.last); ms += stride) {
    const end = Math.min(ms + stride - 1, capture.last);
    const [low, high] = capture.extremes(channel, ms, end);
    const values = capture.at(channel, ms) > capture.at(channel, end) ? [high, low] : [low, high];
    if (low <= high) {
      if (!isDown) pen.moveTo(x(ms), y(values[0]));
      values.forEach((value) => pen.lineTo(x(ms), y(value)));
      // A value holds until the next cycle.
      if (stride === 1 && ms < capture.last) pen.lineTo(x(ms + 1), y(low));
    }
    isDown = low <= high;
  }
  pen.stroke();
}

function lane(pen, scene, channel, [top, bottom], x) {
  const {
    capture,
    range: [from, to],
    colours,
  } = scene;
  const name = capture.signals[channel];
  const colour = colours.channels[channel];
  let [low, high] = isBit(name)
    ? [0, 1]
    : capture.extremes(channel, Math.floor(from), Math.ceil(to));
  const level =
    capture.trigger?.channel === channel && capture.trigger.edge !== "changes"
      ? capture.trigger.level
      : null;
  if (level !== null && capture.triggerMs === null) {
    low = Math.min(low, level);
    high = Math.max(high, level);
  }
  if (low > high) [low, high] = [0, 0];
  if (low === high) [low, high] = [low - 1, high + 1];
  const ceiling = top + LANE_HEAD;
  const floor = bottom - LANE_FOOT;
  const y = (value) => floor - ((value - low) / (high - low)) * (floor - ceiling);

  const levels = isBit(name)
    ? [0, 1]
    : ticks(low, high, Math.max(2, (floor - ceiling) / 24), 0.001);
  for (const value of levels) {
    line(pen, colours.grid, x(from), y(value), x(to), y(value));
    write(pen, colours.muted, exact(value), LEFT - 8, y(value), "right");
  }
  line(pen, colours.frame, 0, bottom, x(to) + RIGHT, bottom);
  if (level !== null && level >= low && level <= high)
    line(pen, colours.trigger, x(from), y(level), x(to), y(level), [2, 4]);

  pen.save();
  pen.beginPath();
  pen.rect(x(from), top, x(to) - x(from), bottom - top);
  pen.clip();
  pen.setLineDash([]);
  Object.assign(pen, { strokeStyle: colour, lineWidth: 1.5, lineJoin: "round" });
  trace(pen, capture, channel, { from, to, x, y });
  pen.restore();
  write(pen, colour, name, LEFT + 6, top + 12, "left");
}

/** `scene` has the capture, the range of time, the cursors, a selection, and the colours. */
export function paint(pen, width, height, scene) {
  const {
    capture,
    range: [from, to],
    cursors,
    selection,
    colours,
  } = scene;
  const x = (ms) => LEFT + ((ms - from) / (to - from)) * (width - LEFT - RIGHT);
  const floor = height - BOTTOM;
  const zero = capture.triggerMs ?? 0;
  Object.assign(pen, { font: colours.font, textBaseline: "middle" });

  for (const ms of ticks(from - zero, to - zero, width / 100, 1)) {
    line(pen, colours.grid, x(ms + zero), TOP, x(ms + zero), floor);
    const align = x(ms + zero) > width - 30 ? "right" : "center";
    write(pen, colours.muted, `${exact(ms / 1000)} s`, x(ms + zero), floor + 14, align);
  }
  const shares = capture.signals.map((signal) => (isBit(signal) ? BIT_SHARE : 1));
  const unit = (floor - TOP) / shares.reduce((sum, share) => sum + share, 0);
  let top = TOP;
  shares.forEach((share, channel) => lane(pen, scene, channel, [top, (top += share * unit)], x));

  const marks = [
    ["T", capture.triggerMs, colours.trigger],
    ["B", cursors.b, colours.muted],
    ["A", cursors.a, colours.text],
  ];
  for (const [name, ms, colour] of marks.filter(
    ([, at]) => at !== null && at >= from && at <= to,
  )) {
    line(pen, colour, x(ms), TOP, x(ms), floor, name === "T" ? [2, 4] : []);
    write(pen, colour, name, x(ms), TOP - 8, "center");
  }
  if (selection) {
    pen.fillStyle = colours.selection;
    pen.fillRect(x(selection[0]), TOP, x(selection[1]) - x(selection[0]), floor - TOP);
  }
}
