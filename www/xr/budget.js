// How many points a frame can afford. The head never rests, so every frame must be on time.
//
// Phones and some headsets do not tell their frame rate. Slow frames may then be the display's or the GPU's,
// and are the display's only if they come no faster with the fewest points. Twin: viewer/src/pacing/display.rs.

const [FEWEST, FIRST, MOST] = [50_000, 300_000, 8_000_000];

/** The frames in a second of any headset, or phone's camera. */
const [LOWEST_RATE, HIGHEST_RATE] = [23, 144];

/** A frame is late after this many of the display's periods. */
const LATE = 1.4;

/** Intervals that differ by less than this factor are the same. */
const JITTER = 1.15;

/** The frames at the fewest points that it takes for the display to get the blame. */
const PROOF = 4;

export class Budget {
  points = FIRST;
  #lastTime = NaN;
  /** The display's milliseconds between frames, as far as they are proven. */
  #period = 1000 / HIGHEST_RATE;
  /** The last few times between frames. @type {number[]} */
  #intervals = Array(5).fill(this.#period);
  /** Frames that come too slowly, and the budget before that. @type {{ interval: number, points: number, framesAtFewest: number } | null} */
  #slowdown = null;

  /**
   * Falls after a frame that came late, and else creeps up.
   * @param {number} time In milliseconds.
   * @param {number | null | undefined} rate The display's frames in a second.
   */
  follow(time, rate) {
    const interval = time - this.#lastTime || this.#period;
    this.#lastTime = time;
    if (rate) this.#period = 1000 / rate;
    else this.#learnPeriod(interval);
    const isLate = interval > LATE * this.#period || (!rate && this.#slowdown);
    // A missed frame costs a tenth, which takes a hundred good ones to win back: detail must not pump.
    this.points = Math.min(Math.max(this.points * (isLate ? 0.9 : 1.001), FEWEST), MOST);
    return this.points;
  }

  /** @param {number} latest */
  #learnPeriod(latest) {
    this.#intervals = [...this.#intervals.slice(1), latest];
    // A median passes over pauses.
    const interval = [...this.#intervals].sort((a, b) => a - b)[2];
    if (interval * JITTER < this.#period) this.#period = interval;
    if (interval < JITTER * this.#period) this.#period += (interval - this.#period) / 20;
    const before = this.#slowdown?.interval ?? interval;
    const isSlow = interval > JITTER * this.#period && interval < 1000 / LOWEST_RATE;
    if (!isSlow || Math.max(interval / before, before / interval) > JITTER) this.#slowdown = null;
    if (!isSlow) return;
    const slowdown = (this.#slowdown ??= { interval, points: this.points, framesAtFewest: 0 });
    if (this.points > FEWEST || ++slowdown.framesAtFewest < PROOF) return;
    [this.#period, this.points, this.#slowdown] = [interval, slowdown.points, null];
  }
}
