// The budget of points in AR and VR, against a display and a GPU on a virtual clock.

import assert from 'node:assert/strict';
import { test } from 'node:test';

import { Budget } from '../../www/xr/budget.js';
import { seeded } from './clouds.js';

const RATES = [30, 60, 72, 90, 120];

/** A frame that is not ready at one of the display's beats waits for a later one. */
class Headset {
  budget = new Budget();
  time = 0;
  /** No budget gets more points drawn than this. */
  inView = Infinity;
  #random = seeded(1);

  /** `capacity` is the points that can be drawn in one beat. */
  constructor(rate, capacity, { tellsRate = false } = {}) {
    Object.assign(this, { rate, capacity, tellsRate });
  }

  /** Returns the frames in a second, and their mean budget. */
  run(frames) {
    const start = this.time;
    let sum = 0;
    for (let frame = 0; frame < frames; frame++) {
      const points = this.budget.follow(this.time + this.#random(), this.tellsRate ? this.rate : undefined);
      this.time += (Math.ceil(Math.min(points, this.inView) / this.capacity) * 1000) / this.rate;
      sum += points;
    }
    return { rate: (1000 * frames) / (this.time - start), points: sum / frames };
  }

  assertSettles() {
    this.run(5000);
    const { rate, points } = this.run(1000);
    const isFitted = rate > 0.98 * this.rate && points > 0.85 * this.capacity && points < this.capacity;
    assert.ok(isFitted, `${points} of ${this.capacity} points, at ${rate} of ${this.rate} Hz`);
  }
}

for (const tellsRate of [true, false]) {
  test(`the budget settles on what can be drawn in time, ${tellsRate ? 'with' : 'without'} a frameRate`, () => {
    for (const rate of RATES) {
      for (const capacity of [100_000, 2_000_000]) new Headset(rate, capacity, { tellsRate }).assertSettles();
    }
  });
}

test('the rate may change, as that of a camera does in dim light', () => {
  const headset = new Headset(60, 1_000_000);
  for (const rate of [60, 30, 60, 90, 72, 120]) {
    // A GPU that fills two beats hides a doubled rate, until a glance aside lightens a few frames.
    if (rate === 2 * headset.rate) Object.assign(headset, { rate, inView: 1000 }).run(5);
    Object.assign(headset, { rate, capacity: 60e6 / rate, inView: Infinity }).assertSettles();
  }
});

test('the points that were given up to find a slow display come back at once', () => {
  const headset = new Headset(30, 2_000_000);
  headset.run(45);
  assert.ok(headset.budget.points > 200_000, `${headset.budget.points}`);
});

test('a pause is no slow display, and nor is a heavy view after an empty one', () => {
  const headset = new Headset(90, 500_000);
  headset.inView = 1000;
  headset.run(5000);
  headset.inView = 900_000;
  headset.assertSettles();
  headset.time += 60_000;
  assert.ok(headset.run(100).points > 400_000);
  headset.assertSettles();
});
