// The samples of one recording, and its trigger.

/** The share of a triggered recording that lies before the trigger. */
const PRE_TRIGGER = 0.1;

const EDGES = {
  rises: (before, now, level) => before < level && now >= level,
  falls: (before, now, level) => before > level && now <= level,
  changes: (before, now) => Math.abs(now - before) > 0,
};

export class Capture {
  /** `trigger` is `{ channel, edge, level }`, or null to keep the last `lengthMs` for ever. */
  constructor(signals, lengthMs, trigger) {
    Object.assign(this, { signals, lengthMs, trigger });
    this.rings = signals.map(() => new Float64Array(lengthMs + 1));
    this.clear();
  }

  clear() {
    /** `first` and `last` are the times of the oldest and the newest sample. */
    this.first = Infinity;
    this.last = -Infinity;
    this.triggerMs = null;
    /** Cycles that the daemon could not deliver in time. */
    this.missed = 0;
  }

  get isEmpty() {
    return this.last < this.first;
  }

  get isComplete() {
    return this.triggerMs !== null && this.last >= this.span[1];
  }

  /** The times at the edges of the whole recording. */
  get span() {
    let start = this.isEmpty ? 0 : this.first;
    if (this.triggerMs !== null) start = this.triggerMs - this.lengthMs * PRE_TRIGGER;
    return [start, start + this.lengthMs];
  }

  /** Returns the value at a time, or NaN where there is no sample. */
  at(channel, ms) {
    return ms >= this.first && ms <= this.last
      ? this.rings[channel][ms % (this.lengthMs + 1)]
      : NaN;
  }

  store(ms, sampleOf) {
    this.rings.forEach((ring, channel) => (ring[ms % ring.length] = sampleOf(channel) ?? NaN));
    this.last = ms;
    this.first = Math.max(Math.min(this.first, ms), ms - this.lengthMs);
  }

  /** Takes the sample of one cycle. */
  add(ms, sampleOf) {
    // A restore has set the time back.
    if (ms <= this.last) this.clear();
    const end = this.triggerMs === null ? Infinity : this.span[1];
    if (!this.isEmpty) {
      const gapEnd = Math.min(ms - 1, end);
      this.missed += gapEnd - this.last;
      for (let gap = Math.max(this.last + 1, gapEnd - this.lengthMs); gap <= gapEnd; gap += 1) {
        this.store(gap, () => NaN);
      }
    }
    if (ms > end) return;
    this.store(ms, sampleOf);
    if (this.trigger && this.triggerMs === null) {
      const { channel, edge, level } = this.trigger;
      if (EDGES[edge](this.at(channel, ms - 1), this.at(channel, ms), level)) this.triggerMs = ms;
    }
  }

  /** Copies the recording for another list of signals. New signals are blank. */
  with(signals) {
    const ring = (signal) =>
      this.rings[this.signals.indexOf(signal)] ?? new Float64Array(this.lengthMs + 1).fill(NaN);
    const trigger = this.trigger && {
      ...this.trigger,
      channel: signals.indexOf(this.signals[this.trigger.channel]),
    };
    return Object.assign(new Capture([], 0, null), this, {
      signals,
      trigger,
      rings: signals.map(ring),
    });
  }

  /** The least and the greatest value between two times, both included. */
  extremes(channel, from, to) {
    let low = Infinity;
    let high = -Infinity;
    for (let ms = Math.max(from, this.first); ms <= Math.min(to, this.last); ms += 1) {
      const value = this.at(channel, ms);
      if (value < low) low = value;
      if (value > high) high = value;
    }
    return [low, high];
  }

  /** Returns a heading, and a row for each cycle. */
  table() {
    const rows = [["time_ms", ...this.signals]];
    for (let ms = Math.max(this.first, this.span[0]); ms <= this.last; ms += 1) {
      rows.push([ms, ...this.signals.map((_, channel) => this.at(channel, ms))]);
    }
    return rows;
  }
}
