// What is on the screen, as the browser composites it.

import assert from 'node:assert/strict';

import { PNG } from 'pngjs';

export const BACKGROUND = [0x14, 0x17, 0x1c];

export const pictureOf = async (page) => PNG.sync.read(await page.screenshot());

/** What the element's `screenshot` gives: the picture without the controls. */
export async function screenshotOf(page, options) {
  const encode = async (options) => (await viewer.screenshot('image/png', options)).bytes();
  return PNG.sync.read(Buffer.from(await page.evaluate(encode, options)));
}

export const colorAt = ({ data, width }, [x, y]) => [
  ...data.subarray(4 * (Math.floor(y) * width + Math.floor(x))).slice(0, 3),
];

export const isNear = (a, b, tolerance = 12) => a.every((channel, index) => Math.abs(channel - b[index]) <= tolerance);

/** The share of the pixels for which `wanted(offset)` gives about their colour. */
function shareLike({ data }, wanted) {
  let count = 0;
  for (let at = 0; at < data.length; at += 4) count += isNear([data[at], data[at + 1], data[at + 2]], wanted(at));
  return count / (data.length / 4);
}

/** The share of the pixels that have about a colour. */
export const shareOf = (picture, color) => shareLike(picture, () => color);

/** Both pictures must show a cloud, so that two blank ones cannot pass. */
export function assertSamePicture(a, b, tolerance = 0.002) {
  for (const picture of [a, b]) assert.ok(shareOf(picture, BACKGROUND) < 0.9, 'the picture has too few points');
  assert.deepEqual([a.width, a.height], [b.width, b.height]);
  const differing = 1 - shareLike(a, (at) => [b.data[at], b.data[at + 1], b.data[at + 2]]);
  assert.ok(differing <= tolerance, `${(100 * differing).toFixed(2)}% of the pixels differ`);
}

/** The colour that a picture of a page has at a position. */
export const colorAtPosition = async (page, picture, position) =>
  colorAt(picture, await page.evaluate((it) => viewer.project(it).map((along) => along * devicePixelRatio), position));

/** Checks the colour at each of some positions, given as `[position, colour]`. */
export async function assertColors(page, ...expected) {
  const picture = await pictureOf(page);
  for (const [position, color] of expected) {
    const found = await colorAtPosition(page, picture, position);
    assert.ok(isNear(found, color), `${position} is ${found}, not ${color}`);
  }
}
