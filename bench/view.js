// What it costs to see the mosaic: `node bench/view.js SITE`, where SITE is the mosaic as `clod build` makes it.
//
// Bytes and requests are counted by the browser, behind an nginx that compresses all but the packs. Times are
// the main thread's CPU time, from Chromium's trace.

import path from 'node:path';

import { closeAll, newPage, nginx, settled } from '../tests/browser/harness.js';

/** @typedef {import('playwright-core').Page} Page */
/** @typedef {[figure: string, measured: string, target: string]} Row */

const VIEWPORT = { width: 1280, height: 720 };
const BUDGET = 1_000_000;
const HEIGHT = 150;
const FLIGHT = { frames: 400, metresPerFrame: 1.5 };

/** Puts the camera 150 m up, looking 45° down at the middle, before the first picture. */
function startObliquely(/** @type {number} */ height) {
  const place = () => {
    const { min, max } = viewer.site.frame;
    const target = [(min[0] + max[0]) / 2, (min[1] + max[1]) / 2, min[2]];
    viewer.camera = { position: [target[0], target[1] - height, min[2] + height], target };
  };
  document.addEventListener('site-change', place, true);
  document.addEventListener('load', ({ target }) => target === viewer && performance.mark('picture'), true);
}

/** Leaves every call in place but draws no instances, so that frames come as fast as on a real GPU. */
function drawNothing() {
  const { draw } = GPURenderPassEncoder.prototype;
  GPURenderPassEncoder.prototype.draw = function (vertices) {
    draw.call(this, vertices, 0);
  };
  const { drawArraysInstanced } = WebGL2RenderingContext.prototype;
  WebGL2RenderingContext.prototype.drawArraysInstanced = function (mode, first, vertices) {
    drawArraysInstanced.call(this, mode, first, vertices, 0);
  };
}

/** @param {string} url @param {string} renderer @param {boolean} draws @returns {Promise<Page>} */
async function openOblique(url, renderer, draws, budget = BUDGET) {
  // The resolution changes nothing on the main thread, and software would spend its time on clearing.
  const page = await newPage({ viewport: VIEWPORT, deviceScaleFactor: draws ? 1 : 0.1 });
  await page.addInitScript(startObliquely, HEIGHT);
  await page.addInitScript(() => performance.setResourceTimingBufferSize(10_000));
  if (!draws) await page.addInitScript(drawNothing);
  await page.goto(`${url}?point-budget=${budget}&renderer=${renderer}&controls=${draws}`);
  return page;
}

/** @param {string} url @returns {Promise<Row[]>} */
async function coldStart(url) {
  const page = await openOblique(url, 'auto', true);
  const stats = await settled(page);
  const { picture, transfers } = await page.evaluate(() => ({
    picture: performance.getEntriesByName('picture')[0].startTime,
    transfers: ['navigation', 'resource'].flatMap((type) =>
      performance.getEntriesByType(type).map((it) => it.toJSON()),
    ),
  }));
  await page.close();
  const bytesOf = (/** @type {typeof transfers} */ some) => some.reduce((sum, it) => sum + it.encodedBodySize, 0);
  const first = transfers.filter(({ startTime }) => startTime < picture);
  const packs = transfers.filter(({ name }) => name.includes('/packs/'));
  return [
    ['Requests for the first picture', `${first.length}`, 'at most 8'],
    ['MB for the first picture, viewer included', (bytesOf(first) / 1e6).toFixed(2), 'at most 1.5'],
    ['Millions of points drawn', (stats.pointsDrawn / 1e6).toFixed(3), '0.85 to 1.05'],
    ['Bytes fetched for each point drawn', (bytesOf(packs) / stats.pointsDrawn).toFixed(1), 'at most 14'],
    ['Points fetched for each point drawn', (stats.pointsFetched / stats.pointsDrawn).toFixed(2), ''],
    ['Pack requests', `${packs.length}`, 'at most 200'],
    ['GPU bytes for each resident point', (stats.gpuBytes / stats.pointsResident).toFixed(1), 'at most 24'],
  ];
}

/**
 * The CPU milliseconds of all scripts on the main thread, from each animation frame to the next, and the
 * share of their time in which they had the processor.
 * @param {{ name: string, ts: number, dur?: number, tdur?: number, pid: number, tid: number }[]} events
 */
function frameTimes(events) {
  const { pid, tid } = events.find(({ name }) => name === 'FireAnimationFrame') ?? events[0];
  const own = events.filter((it) => it.pid === pid && it.tid === tid).sort((a, b) => a.ts - b.ts);
  const times = [0];
  let [end, wall] = [0, 0];
  for (const { name, ts, dur = 0, tdur = 0 } of own) {
    if (name === 'TimeStamp') times.push(0);
    if (ts < end || !['FireAnimationFrame', 'FunctionCall', 'RunMicrotasks'].includes(name)) continue;
    times[times.length - 1] += tdur / 1000;
    [end, wall] = [ts + dur, wall + dur / 1000];
  }
  return { times: times.slice(1, -1).sort((a, b) => a - b), running: times.reduce((sum, time) => sum + time) / wall };
}

/** @param {string} url @param {string} renderer @param {number} budget */
async function flight(url, renderer, budget) {
  const page = await openOblique(url, renderer, false, budget);
  const fly = (/** @type {number} */ east) =>
    page.evaluate(
      async ([frames, step]) => {
        for (let frame = 0; frame < frames; frame++) {
          const [position, target] = Object.values(viewer.camera).map(([x, y, z]) => [x + step, y, z]);
          viewer.camera = { position, target };
          await new Promise(requestAnimationFrame);
          console.timeStamp('frame');
        }
      },
      [FLIGHT.frames * Math.abs(east), FLIGHT.metresPerFrame * Math.sign(east)],
    );
  // The way out gives the browser time to optimise the WebAssembly; the way back crosses new ground.
  await settled(page);
  await fly(-0.3);
  const before = await settled(page);
  const browser = page.context().browser();
  await browser?.startTracing(page, { categories: ['devtools.timeline', 'v8.execute'] });
  await fly(1);
  const { times, running } = frameTimes(JSON.parse(String(await browser?.stopTracing())).traceEvents);
  const after = await settled(page);
  await page.close();
  const percentile = (/** @type {number} */ share) => times[Math.floor(share * (times.length - 1))].toFixed(1);
  const speed = (after.pointsFetched - before.pointsFetched) / (after.decodeMilliseconds - before.decodeMilliseconds);
  return { frames: `${percentile(0.5)}, ${percentile(0.99)}`, speed: (speed / running / 1000).toFixed(1) };
}

/** @param {string} url @param {string} renderer @returns {Promise<Row[]>} */
async function flights(url, renderer) {
  const [full, empty] = [await flight(url, renderer, BUDGET), await flight(url, renderer, 1000)];
  return [
    [`Main thread, ms a frame, median and 99th percentile (${renderer})`, full.frames, 'under 4'],
    [`The same with 1,000 points: the browser's own share (${renderer})`, empty.frames, ''],
    [`Millions of points decoded a second (${renderer})`, full.speed, 'at least 10'],
  ];
}

try {
  const [site, only] = process.argv.slice(2);
  if (!site) throw new Error('usage: node bench/view.js SITE [cold|webgpu|webgl]');
  const url = await nginx(
    path.resolve(site),
    'gzip on; gzip_comp_level 6; gzip_types text/javascript application/json application/wasm;' +
      'location ~ wasm$ { default_type application/wasm; }',
  );
  console.log('| Figure | Measured | Target |\n| --- | --- | --- |');
  for (const part of only ? [only] : ['cold', 'webgpu', 'webgl']) {
    for (const row of await (part === 'cold' ? coldStart(url) : flights(url, part)))
      console.log(`| ${row.join(' | ')} |`);
  }
} finally {
  await closeAll();
}
