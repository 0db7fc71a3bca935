// What is on the screen, as the browser composites it.

import assert from 'node:assert/strict';

import { PNG } from 'pngjs';

export const BACKGROUND = [0x14, 0x17, 0x1c];

export const pictureOf = async (page) => PNG.sync.read(await page.screenshot());

export const colorAt = ({ data, width }, [x, y]) => [
  ...data.subarray(4 * (Math.floor(y) * width + Math.floor(x))).slice(0, 3),
];

export const isNear = (a, b, tolerance = 12) => a.every((channel, index) => Math.abs(channel - b[index]) <= tolerance);

const colorsOf = ({ data }) =>
  Array.from({ length: data.length / 4 }, (_, at) => [...data.subarray(4 * at, 4 * at + 3)]);

/** The share of the pixels that have about a colour. */
export function shareOf(picture, color) {
  const colors = colorsOf(picture);
  return colors.filter((it) => isNear(it, color)).length / colors.length;
}

/** Both pictures must show a cloud, so that two blank ones cannot pass. */
export function assertSamePicture(a, b, tolerance = 0.002) {
  for (const picture of [a, b]) assert.ok(shareOf(picture, BACKGROUND) < 0.9, 'the picture has too few points');
  const others = colorsOf(b);
  const differing = colorsOf(a).filter((color, index) => !isNear(color, others[index])).length / others.length;
  assert.ok(differing <= tolerance, `${(100 * differing).toFixed(2)}% of the pixels differ`);
}

/** Checks the colour at each of some positions, given as `[position, colour]`. */
export async function assertColors(page, ...expected) {
  const picture = await pictureOf(page);
  for (const [position, color] of expected) {
    const found = colorAt(picture, await page.evaluate((position) => viewer.project(position), position));
    assert.ok(isNear(found, color), `${position} is ${found}, not ${color}`);
  }
}
