// What 250,000 positions of overlay add to a frame in motion: `node bench/overlay.js`.
//
// docs/benchmark.md says how the figures are taken.

import fs from 'node:fs';
import path from 'node:path';

import { build, garden, seeded } from '../tests/browser/clouds.js';
import { clod, closeAll, newPage, scratch, serve, settled } from '../tests/browser/harness.js';
import { feature } from '../tests/browser/places.js';
import { drawNothing, mean, median, traceFrames } from './frames.js';

const RUNS = 3;

/** Each covers the garden. */
function overlays() {
  const [random, cell] = [seeded(1), 64 / 223];
  const cells = Array.from({ length: 223 ** 2 }, (_, index) => {
    const ring = [
      [0, 0],
      [1, 0],
      [1, 1],
      [0, 1],
      [0, 0],
    ].map(([x, y]) => [((index % 223) + x) * cell, (Math.floor(index / 223) + y) * cell]);
    return feature('Polygon', [ring], { fill: random() < 0.5 ? '#d04030' : '#3060d0' });
  });
  const contours = Array.from({ length: 100 }, (_, line) =>
    feature(
      'LineString',
      Array.from({ length: 2500 }, (_, step) => [(64 * step) / 2500, 0.64 * line + Math.sin(step / 60)]),
      {},
    ),
  );
  const square = feature(
    'Polygon',
    [
      [
        [0, 0],
        [64, 0],
        [64, 64],
        [0, 64],
        [0, 0],
      ],
    ],
    { fill: '#d04030' },
  );
  return { None: [], 'One filled square': [square], 'A change map of 50,000 cells': cells, '100 contours': contours };
}

/** @param {string} url @param {boolean} draws @returns {Promise<number>} The mean milliseconds of a frame. */
async function flight(url, draws) {
  const page = await newPage({ viewport: { width: 1280, height: 720 }, deviceScaleFactor: draws ? 1 : 0.1 });
  if (!draws) await page.addInitScript(drawNothing);
  await page.goto(`${url}?renderer=webgl&point-budget=1000000`);
  await settled(page);
  /** @param {number} frames */
  const fly = (frames) =>
    page.evaluate(async (frames) => {
      const start = performance.now();
      for (let frame = 0; frame < frames; frame++) {
        const {
          position: [x, y, z],
          target,
        } = viewer.camera;
        viewer.camera = { position: [x + 0.02, y, z], target };
        await new Promise((resolve) => viewer.addEventListener('frame', resolve, { once: true }));
        console.timeStamp('frame');
      }
      return (performance.now() - start) / frames;
    }, frames);
  await fly(draws ? 4 : 100);
  const milliseconds = draws ? await fly(8) : mean((await traceFrames(page, () => fly(200))).times);
  await page.close();
  return milliseconds;
}

try {
  const [site, file] = [build(garden(1_000_000)), path.join(scratch(), 'overlay.geojson')];
  const url = await serve(site);
  /** @type {number[] | undefined} */
  let without;
  console.log('| Overlay | Main thread, ms a frame | A frame drawn in software, ms |\n| --- | --- | --- |');
  for (const [name, features] of Object.entries(overlays())) {
    fs.writeFileSync(file, JSON.stringify({ type: 'FeatureCollection', features }));
    if (features.length > 0) clod('configure', site, '--overlay', file);
    const mainThread = [];
    while (mainThread.length < RUNS) mainThread.push(await flight(url, false));
    const times = [median(mainThread), await flight(url, true)];
    const plain = (without ??= times);
    console.log(
      `| ${name} | ${times.map((time, index) => `${time.toFixed(index ? 0 : 2)} (${(time / plain[index]).toFixed(2)}×)`).join(' | ')} |`,
    );
  }
} finally {
  await closeAll();
}
