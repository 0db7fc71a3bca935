// The outlines of a catalogue's members that show no points.

import assert from 'node:assert/strict';
import fs from 'node:fs';
import path from 'node:path';
import { after, before, test } from 'node:test';

import { GRASS, build, plain } from './clouds.js';
import { clod, closeAll, mock, nginx, open, scratch, set } from './harness.js';
import { BACKGROUND, colorAt, isNear, pictureOf, shareOf } from './pictures.js';

/** 100 × 100 tiles of 50 m, with lanes between them so that no two share an edge. */
const [COUNT, SIDE, PITCH, ORIGIN] = [100, 50, 64, [100_000, 400_000]];
const at = (column, row, x = 0, y = 0, z = 0) => [ORIGIN[0] + PITCH * column + x, ORIGIN[1] + PITCH * row + y, z];
const AFAR = { position: at(50, 50, 0, 0, 7000), target: at(50, 50) };

let page, requestsAtStart;

/** A COPC file, moved by way of its offset, its bounds and the centre of its octree. */
function moved(copc, [x, y]) {
  const copy = Buffer.from(copc);
  const add = (by, ...places) => places.forEach((place) => copy.writeDoubleLE(copy.readDoubleLE(place) + by, place));
  add(x, 155, 179, 187, 429);
  add(y, 163, 195, 203, 437);
  return copy;
}

before(async () => {
  const [folder, points] = [scratch(), plain(1000, SIDE, () => ({ rgb: GRASS }))];
  clod('query', build(points, { flags: ['--source-crs', 'EPSG:28992'] }), '-o', path.join(folder, 'tile.copc.laz'));
  const copc = fs.readFileSync(path.join(folder, 'tile.copc.laz'));
  const features = Array.from({ length: COUNT ** 2 }, (_, index) => {
    const place = [index % COUNT, Math.floor(index / COUNT)];
    const box = [...at(...place), ...at(...place, SIDE, SIDE)];
    const properties = { 'pc:count': points.length, 'proj:epsg': 28992, 'proj:bbox': box };
    return { type: 'Feature', id: `${index}`, properties, assets: { data: { href: `./${place.join('_')}.copc.laz` } } };
  });
  const data = await mock(({ url, headers }, response) => {
    response.setHeader('access-control-allow-origin', '*');
    const place = /(\d+)_(\d+)/.exec(url)?.slice(1);
    if (!place) return response.end(JSON.stringify({ type: 'FeatureCollection', features }));
    const [, first, last] = /(\d+)-(\d*)/.exec(headers.range ?? '0-');
    const part = moved(copc, at(...place)).subarray(+first, last ? +last + 1 : undefined);
    response.writeHead(206, { 'content-range': `bytes ${first}-${+first + part.length - 1}/${copc.length}` }).end(part);
  });
  clod('app', path.join(folder, 'app'));
  const app = await nginx(path.join(folder, 'app'), 'location ~ \\.css$ { default_type text/css; }');
  const query = new URLSearchParams({ renderer: 'webgl', lighting: 0, 'point-budget': 2000, src: `${data}tiles.vpc` });
  const screen = { viewport: { width: 320, height: 274 }, deviceScaleFactor: 1.5 };
  page = await open(`${app}?${query}`, screen);
  requestsAtStart = (await set(page, { controls: false, camera: AFAR })).requests;
});
after(closeAll);

/** Whether the canvas of the outlines has a mark within a pixel of each position. */
const areMarked = (...positions) =>
  page.evaluate((positions) => {
    const context = viewer.shadowRoot.querySelector('.outlines').getContext('2d');
    return positions.map((position) => {
      const [x, y] = viewer.project(position).map((it) => Math.floor(it * devicePixelRatio));
      return !context.canvas.hidden && context.getImageData(x - 1, y - 1, 3, 3).data.some(Boolean);
    });
  }, positions);

const southEdge = (column, row) => at(column, row, SIDE / 2);
const middle = (column, row) => at(column, row, SIDE / 2, SIDE / 2);

test('from afar, 10,000 tiles are outlines that show on any background, and none is opened for it', async () => {
  assert.deepEqual(await areMarked(at(0, 0), at(99, 99, SIDE, SIDE), at(-2, 50)), [true, true, false]);
  for (const [background, color] of [['#f4f3ef', [0xf4, 0xf3, 0xef]], ['#14171c', BACKGROUND]]) {
    await set(page, { appearance: { background } });
    const picture = await pictureOf(page);
    assert.ok(isNear(colorAt(picture, [5, 200]), color));
    const share = 1 - shareOf(picture, color);
    assert.ok(share > 0.08 && share < 0.4, `${share} of the picture stands out from ${background}`);
  }
  // The catalogue, and of one member that is opened for its fields: its start, its VLRs, its page and its root.
  assert.equal(requestsAtStart, 5);
});

test('outlines lie on their tiles in both projections, also where the camera cuts them', async () => {
  const camera = { position: at(30, 10, 0, 0, 300), target: at(34, 18) };
  for (const projection of ['orthographic', 'perspective']) {
    await set(page, { camera, projection, appearance: { exaggeration: 2, hiddenLayers: ['main'] } });
    assert.deepEqual(await areMarked(southEdge(34, 18), southEdge(33, 20)), [true, true]);
    assert.deepEqual(await areMarked(middle(34, 18), middle(33, 20)), [false, false]);
  }
  // Most tiles are behind the camera, and none may come out mirrored above the horizon.
  const level = { position: at(50, 80, 0, 0, 300), target: at(50, 99, 0, 0, 300) };
  await set(page, { appearance: { exaggeration: 1 }, camera: level });
  const picture = await pictureOf(page);
  const isEmpty = (row) => [...Array(picture.width).keys()].every((x) => isNear(colorAt(picture, [x, row]), BACKGROUND));
  assert.deepEqual([70, 150, 225, 380].map(isEmpty), [true, true, true, false]);
});

test('an outline goes where points are drawn, comes back, and leaves with the catalogue', async () => {
  const camera = { position: at(50, 50, 25, -40, 30), target: middle(50, 51) };
  await set(page, { appearance: { hiddenLayers: [] }, camera });
  assert.ok(shareOf(await pictureOf(page), GRASS) > 0.02);
  assert.deepEqual(await areMarked(southEdge(50, 50), southEdge(50, 60)), [false, true]);

  await set(page, { appearance: { hiddenLayers: ['main'] } });
  assert.deepEqual(await areMarked(southEdge(50, 50)), [true]);

  await page.evaluate(() => void (viewer.src = ''));
  assert.equal(await page.locator('.outlines').count(), 0);
  assert.deepEqual(page.problems, []);
});
