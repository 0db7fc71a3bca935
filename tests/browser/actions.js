// What a visitor does with the controls, on any site.

import fs from 'node:fs';
import path from 'node:path';

import { PNG } from 'pngjs';

import { COARSE, scratch } from './harness.js';

/** Wide enough for panels to stand beside the picture. Flights end at once. */
export const DESKTOP = { ...COARSE, viewport: { width: 760, height: 480 }, reducedMotion: 'reduce' };

export const phone = (width, height) => ({ ...DESKTOP, viewport: { width, height }, hasTouch: true, isMobile: true });

export const button = (page, name) => page.getByRole('button', { name, exact: true });
export const field = (page, name) => page.getByRole('textbox', { name, exact: true });
export const card = (page, name) => page.getByRole('region', { name, exact: true });

export const press = (page, name) => button(page, name).click();

/** Types into a field, and confirms with Enter. */
export async function type(page, name, value) {
  await field(page, name).fill(`${value}`);
  await page.keyboard.press('Enter');
}

/** Presses a button, and returns the path of the file that it saves. */
export async function saved(page, name) {
  const [download] = await Promise.all([page.waitForEvent('download'), press(page, name)]);
  const file = path.join(scratch(), download.suggestedFilename());
  await download.saveAs(file);
  return file;
}

export const savedText = async (page, name) => fs.readFileSync(await saved(page, name), 'utf8');

/** What the Share panel saves on a `COARSE` screen, with one pixel for each CSS pixel. */
export async function savedPicture(page) {
  await press(page, '2×');
  return PNG.sync.read(fs.readFileSync(await saved(page, 'Save picture')));
}

/** The cells of a profile's CSV, row by row. */
export const savedRows = async (page) => (await savedText(page, 'CSV')).trim().split('\r\n').map((row) => row.split(','));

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
