// A site that stands for 640 billion points opens like a small one.

import assert from 'node:assert/strict';
import fs from 'node:fs';
import path from 'node:path';
import { after, test } from 'node:test';

import { STREET, buildCountry } from './country.js';
import { clod, closeAll, newPage, scratch, serve, set, settled } from './harness.js';

after(closeAll);

/** A page that has shown its first picture, and the requests for the site's data that this took. */
async function firstPicture(site) {
  const page = await newPage();
  await page.addInitScript(() => {
    document.addEventListener('load', (event) => event.target === viewer && (window.loaded = true), true);
  });
  // All but the first request for a pack wait, so the picture cannot have needed them.
  const [asked, held] = [[], []];
  await page.route(/clod\.json|packs\//, (route) => {
    if (asked.length < 2) return asked.push(route.request().url()) && route.continue();
    return held.push(route);
  });
  await page.goto(`${await serve(site)}?renderer=webgl&controls=false&point-budget=20000`);
  await page.waitForFunction(() => window.loaded);
  const { pointsDrawn } = await page.evaluate(() => viewer.stats());
  await Promise.all(held.map((route) => route.continue()));
  await page.unrouteAll();
  return { page, pointsDrawn };
}

test('the manifest and one range give a picture of a country, as of a field', async () => {
  const folder = scratch();
  const field = Array.from({ length: 10_000 }, (_, index) => `${index % 100} ${Math.floor(index / 100)} 0\n`);
  fs.writeFileSync(path.join(folder, 'field.xyz'), field.join(''));
  clod('build', path.join(folder, 'field.xyz'), '-o', path.join(folder, 'site'));
  assert.ok((await firstPicture(path.join(folder, 'site'))).pointsDrawn > 2000);

  const { site, points, pages } = buildCountry();
  assert.ok(points > 640e9 && pages >= 4, `${points} points, ${pages} pages`);
  const { page, pointsDrawn } = await firstPicture(site);
  assert.ok(pointsDrawn > 2000, `${pointsDrawn} points`);
  await settled(page);
  const street = await set(page, { camera: { position: [STREET[0], STREET[1] - 4, 62], target: [...STREET, 2] } });
  assert.ok(street.pointsDrawn > 5000, `${street.pointsDrawn} points`);
  assert.deepEqual(await page.evaluate(() => window.errors), []);
});
