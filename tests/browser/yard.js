// The site that the tests of the controls share, and what a visitor does on it. yard.py describes the scene.

import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';

import { ROOT, clod, scratch, settled } from './harness.js';

export const US_FOOT = 1200 / 3937;

/** The site's coordinates of a place that is given in metres from the yard's south-west corner. */
export const at = (x, y, z = 0) => [6e6 + x / US_FOOT, 2.1e6 + y / US_FOOT, (100 + z) / US_FOOT];

export const python = (...parameters) => execFileSync('python3', parameters, { encoding: 'utf8' });

/** Builds the layer `old`. `corners` are the degrees of (5, 5), (35, 5), (35, 35) and (5, 35), by pyproj. */
export function buildYard(...flags) {
  const folder = scratch();
  const corners = JSON.parse(python(path.join(ROOT, 'tests/browser/yard.py'), folder));
  const site = path.join(folder, 'site');
  clod('build', path.join(folder, 'old.las'), '-o', site, '--layer', 'old', '--title', 'The Yard', ...flags);
  return { folder, site, corners };
}

export const button = (page, name) => page.getByRole('button', { name, exact: true });
export const press = (page, name) => button(page, name).click();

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

/** Presses a button, and returns the path of the file that it saves. */
export async function saved(page, name) {
  const [download] = await Promise.all([page.waitForEvent('download'), press(page, name)]);
  const file = path.join(scratch(), download.suggestedFilename());
  await download.saveAs(file);
  return file;
}

/** Presses a button, and gives it a file with that content. */
export async function choose(page, name, fileName, content) {
  const file = path.join(scratch(), fileName);
  fs.writeFileSync(file, content);
  const [chooser] = await Promise.all([page.waitForEvent('filechooser'), press(page, name)]);
  await chooser.setFiles(file);
}

/** The rows of the lists of facts that are on screen, by name. */
export async function facts(page) {
  const texts = await page.locator('dt:visible, dd:visible').allTextContents();
  return Object.fromEntries(texts.flatMap((text, index) => (index % 2 ? [] : [[text, texts[index + 1]]])));
}
