// The site that the tests of the controls share, and the way to places in it. yard.py describes the scene.

import path from 'node:path';

import { ROOT, clod, python, scratch, settled } from './harness.js';

export const US_FOOT = 1200 / 3937;

/** The site's coordinates of a place that is given in metres from the yard's south-west corner. */
export const at = (x, y, z = 0) => [6e6 + x / US_FOOT, 2.1e6 + y / US_FOOT, (100 + z) / US_FOOT];

/** Builds the layer `old`. `corners` are the degrees of (5, 5), (35, 5), (35, 35) and (5, 35), by pyproj. */
export function buildYard(...flags) {
  const folder = scratch();
  const corners = JSON.parse(python(path.join(ROOT, 'tests/browser/yard.py'), folder));
  const site = path.join(folder, 'site');
  clod('build', path.join(folder, 'old.las'), '-o', site, '--layer', 'old', '--title', 'The Yard', ...flags);
  return { folder, site, corners };
}

/** Looks straight down on the yard, which then fills the left of a window of 760 × 480. */
export async function lookDown(page) {
  await page.evaluate(
    ([position, target]) => Object.assign(viewer, { projection: 'orthographic', camera: { position, target } }) && 0,
    [at(35, 20, 55), at(35, 20)],
  );
  await settled(page);
}

export const pixelOf = (page, place) => page.evaluate((position) => viewer.project(position), at(...place));

/** Clicks places in the yard. */
export async function clickAt(page, ...places) {
  for (const place of places) await page.mouse.click(...(await pixelOf(page, place)));
}
