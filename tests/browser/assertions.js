// Checks of numbers. Those of colours are in pictures.js.

import assert from 'node:assert/strict';

/** Compares a number, or each of a list. A found one may be text that starts with it. */
export function assertNear(found, expected, tolerance) {
  const isClose = [expected].flat().every((value, at) => Math.abs(parseFloat([found].flat()[at]) - value) <= tolerance);
  assert.ok(isClose, `${found} is not ${expected} ± ${tolerance}`);
}
