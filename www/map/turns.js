// Spreads long work over short tasks, so that it holds up no frame.

/** In milliseconds: the longest task, and how long the camera must be still to count as resting. */
const [TURN, REST] = [4, 150];

/** In milliseconds: how long, after `hurry`, work goes on in motion too. */
const HURRY = 10_000;

export class Turns {
  #until = 0;
  #lastMove = -Infinity;
  #hurriesUntil = 0;
  #signal;

  /** @param {AbortSignal} signal Work that pauses after it has aborted throws. */
  constructor(signal) {
    this.#signal = signal;
  }

  moved() {
    this.#lastMove = performance.now();
  }

  /** For what is not on screen at all yet: a camera that never rests must not keep it away. */
  hurry(isUrgent = true) {
    this.#hurriesUntil = isUrgent ? performance.now() + HURRY : 0;
  }

  /** To be awaited between steps. It waits for the next task if this one has had its time, and while the camera moves. */
  pause = () => (performance.now() < this.#until ? undefined : this.#nextTurn());

  async #nextTurn() {
    // A timer would add 4 ms to each turn.
    await new Promise((onmessage) => {
      const { port1, port2 } = new MessageChannel();
      Object.assign(port1, { onmessage });
      port2.postMessage(null);
    });
    while (performance.now() < this.#lastMove + REST) {
      await new Promise((wake) => setTimeout(wake, REST / 3));
      if (performance.now() < this.#hurriesUntil) break;
    }
    this.#signal.throwIfAborted();
    this.#until = performance.now() + TURN;
  }
}
