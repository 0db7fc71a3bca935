// How many points a frame can afford. The head never rests, so every frame must be on time.

const [FEWEST, FIRST, MOST] = [50_000, 300_000, 8_000_000];

/** Phones do not tell their frame rate, and their cameras often give no more than this. */
const DEFAULT_RATE = 30;

export class Budget {
  points = FIRST;
  #lastTime = NaN;

  /**
   * Falls after a frame that came late, and else creeps up.
   * @param {number} time In milliseconds.
   * @param {number | null | undefined} rate The display's frames in a second.
   */
  follow(time, rate) {
    const periods = ((time - this.#lastTime) * (rate || DEFAULT_RATE)) / 1000;
    this.#lastTime = time;
    // A missed frame costs a tenth, which takes a hundred good ones to win back: detail must not pump.
    this.points = Math.min(Math.max(this.points * (periods > 1.4 ? 0.9 : 1.001), FEWEST), MOST);
    return this.points;
  }
}
