// The scope's screen: zooming, panning and the cursors.

import { h, set } from "../common/dom.js";
import { LEFT, RIGHT, paint } from "./paint.js";

export const MAX_CHANNELS = 8;
const SHORTEST_MS = 10;
/** A pointer that moves fewer pixels has clicked. */
const SLACK = 5;

/** A canvas knows no CSS, so the theme's colours are read off an element. */
function coloursOf(probe) {
  const read = (name) => {
    probe.style.color = `var(--${name})`;
    return getComputedStyle(probe).color;
  };
  return {
    text: read("text"),
    muted: read("muted"),
    grid: read("faint"),
    frame: read("line"),
    trigger: read("warn"),
    selection: read("selection"),
    channels: Array.from({ length: MAX_CHANNELS }, (_, n) => read(`channel-${n}`)),
    font: `11px ${getComputedStyle(probe).fontFamily}`,
  };
}

/** `onDraw` is called after each picture. */
export function plot(onDraw) {
  const canvas = h("canvas", { tabindex: 0, role: "img", "aria-label": "The recorded signals" });
  const probe = h("i", { hidden: true });
  const node = h("div.plot", canvas, probe);
  const cursors = { a: null, b: null };
  let capture = null;
  /** The zoomed range counts from the start of the recording, so it follows one that rolls. */
  let zoomed = null;
  let drag = null;
  let isDue = false;

  const range = () => (zoomed ? zoomed.map((ms) => ms + capture.span[0]) : capture.span);

  function draw() {
    isDue = false;
    const { clientWidth: width, clientHeight: height } = node;
    if (!capture || width === 0) return;
    set(canvas, {
      width: Math.round(width * devicePixelRatio),
      height: Math.round(height * devicePixelRatio),
    });
    const pen = canvas.getContext("2d");
    pen.reset();
    pen.scale(devicePixelRatio, devicePixelRatio);
    const selection = drag?.hasMoved && [drag.from, drag.to];
    paint(pen, width, height, {
      capture,
      range: range(),
      cursors,
      selection,
      colours: coloursOf(probe),
    });
    onDraw(range());
  }

  function redraw() {
    if (!isDue) requestAnimationFrame(draw);
    isDue = true;
  }

  function look(from, length) {
    const width = Math.max(SHORTEST_MS, Math.min(length, capture.lengthMs));
    const start = Math.max(0, Math.min(from - capture.span[0], capture.lengthMs - width));
    zoomed = width < capture.lengthMs ? [start, start + width] : null;
    redraw();
  }

  function zoom(factor, around) {
    const [from, to] = range();
    const centre =
      around ??
      (cursors.a >= from && cursors.a <= to && cursors.a !== null ? cursors.a : (from + to) / 2);
    look(centre - (centre - from) * factor, (to - from) * factor);
  }

  const fit = () => look(0, Infinity);

  function timeAt({ clientX }) {
    const [from, to] = range();
    const box = canvas.getBoundingClientRect();
    const share = (clientX - box.left - LEFT) / (box.width - LEFT - RIGHT);
    return from + Math.max(0, Math.min(1, share)) * (to - from);
  }

  function nudge(direction, { shiftKey }) {
    const [from, to] = range();
    const [start, end] = capture.span;
    const by = shiftKey ? Math.ceil((to - from) / 50) : 1;
    const wanted =
      cursors.a === null
        ? (capture.triggerMs ?? Math.round((from + to) / 2))
        : cursors.a + direction * by;
    cursors.a = Math.max(start, Math.min(wanted, end));
    look(Math.min(cursors.a, Math.max(from, cursors.a - (to - from))), to - from);
  }

  set(canvas, {
    onpointerdown(event) {
      canvas.setPointerCapture(event.pointerId);
      drag = { x: event.clientX, from: timeAt(event), to: timeAt(event), hasMoved: false };
    },
    onpointermove(event) {
      if (!drag) return;
      drag.to = timeAt(event);
      drag.hasMoved ||= Math.abs(event.clientX - drag.x) > SLACK;
      redraw();
    },
    onpointerup(event) {
      if (drag?.hasMoved) look(Math.min(drag.from, drag.to), Math.abs(drag.to - drag.from));
      else if (drag) cursors[event.shiftKey ? "b" : "a"] = Math.round(drag.from);
      drag = null;
      redraw();
    },
    ondblclick: fit,
    onwheel(event) {
      event.preventDefault();
      const [from, to] = range();
      const sideways = event.shiftKey ? event.deltaX + event.deltaY : event.deltaX;
      if (Math.abs(sideways) < Math.abs(event.deltaY)) zoom(1.002 ** event.deltaY, timeAt(event));
      else look(from + ((to - from) * sideways) / node.clientWidth, to - from);
    },
  });
  new ResizeObserver(redraw).observe(node);
  new MutationObserver(redraw).observe(document.documentElement, {
    attributeFilter: ["data-theme"],
  });
  matchMedia("(prefers-color-scheme: dark)").addEventListener("change", redraw);

  const keys = {
    ArrowLeft: (event) => nudge(-1, event),
    ArrowRight: (event) => nudge(1, event),
    "+": () => zoom(0.5),
    "=": () => zoom(0.5),
    "-": () => zoom(2),
    0: fit,
    b() {
      cursors.b = cursors.a;
      redraw();
    },
  };

  function show(next) {
    if (next !== capture) Object.assign(cursors, { a: null, b: null });
    if (next.lengthMs !== capture?.lengthMs) zoomed = null;
    capture = next;
    redraw();
  }

  return { node, cursors, keys, show };
}
