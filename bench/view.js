// What it costs to see the mosaic: `node bench/view.js SITE`, where SITE is the mosaic as `clod build` makes it.
//
// The host is nginx with the settings of docs/publishing.md. docs/benchmark.md says how each figure is taken.

import path from 'node:path';

import { closeAll, newPage, nginx, scratch, settled } from '../tests/browser/harness.js';
import { USUAL, certificate } from '../tests/browser/hosting.js';
import { drawNothing, traceFrames } from './frames.js';
import { slowLine } from './line.js';

/** @typedef {import('playwright-core').Page} Page */
/** @typedef {[figure: string, measured: string]} Row */

const VIEWPORT = { width: 1280, height: 720 };
const BUDGET = 1_000_000;
const HEIGHT = 150;
const FLIGHT = { frames: 400, metresPerFrame: 1.5 };
const LINE = { roundTrip: 100, bitsPerSecond: 50e6 };
const LINE_RUNS = 5;

/** Puts the camera 150 m up, looking 45° down at the middle, before the first picture. */
function startObliquely(/** @type {number} */ height) {
  const place = () => {
    const { min, max } = viewer.site.frame;
    const target = [(min[0] + max[0]) / 2, (min[1] + max[1]) / 2, min[2]];
    viewer.camera = { position: [target[0], target[1] - height, min[2] + height], target };
  };
  document.addEventListener('site-change', place, true);
  document.addEventListener('load', ({ target }) => target === viewer && performance.mark('picture'), true);
  document.addEventListener('progress', ({ target }) => target === viewer && performance.mark('progress'), true);
}

/** @param {string} url @param {string} renderer @param {boolean} draws @returns {Promise<Page>} */
async function openOblique(url, renderer, draws, budget = BUDGET) {
  // The resolution changes nothing on the main thread, and software would spend its time on clearing.
  const page = await newPage({ viewport: VIEWPORT, deviceScaleFactor: draws ? 1 : 0.1, ignoreHTTPSErrors: true, refines: true });
  await page.addInitScript(startObliquely, HEIGHT);
  await page.addInitScript(() => performance.setResourceTimingBufferSize(10_000));
  if (!draws) await page.addInitScript(drawNothing);
  await page.goto(`${url}?point-budget=${budget}&renderer=${renderer}&controls=${draws}`);
  return page;
}

/** @param {string} url @param {string} renderer @returns {Promise<Row[]>} */
async function coldStart(url, renderer) {
  const page = await openOblique(url, renderer, true);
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
    [`Requests and MB for the first picture, viewer included (${renderer})`, `${first.length} and ${(bytesOf(first) / 1e6).toFixed(2)}`],
    [`Millions of points drawn (${renderer})`, (stats.pointsDrawn / 1e6).toFixed(3)],
    [`Bytes fetched for each point drawn (${renderer})`, (bytesOf(packs) / stats.pointsDrawn).toFixed(1)],
    [`Points fetched for each point drawn (${renderer})`, (stats.pointsFetched / stats.pointsDrawn).toFixed(2)],
    [`Pack requests (${renderer})`, `${packs.length}`],
    [`GPU bytes for each resident point (${renderer})`, (stats.gpuBytes / stats.pointsResident).toFixed(1)],
  ];
}

/** One first visit over the slow line. @param {string} scheme @param {string} socketPath */
async function slowVisit(scheme, socketPath) {
  const line = await slowLine(socketPath, LINE);
  try {
    const page = await openOblique(`${scheme}://127.0.0.1:${line.port}/`, 'webgl', false);
    const times = await page.evaluate(async () => {
      await viewer.settled();
      const [picture, loaded] = ['picture', 'progress'].map((name) => performance.getEntriesByName(name).at(-1)?.startTime ?? NaN);
      return { picture, loaded, settled: performance.now() };
    });
    const bytes = line.bytes();
    await page.close();
    return { ...times, bytes };
  } finally {
    line.close();
  }
}

/** @param {string} protocol @param {string} scheme @param {string} socketPath @returns {Promise<Row[]>} */
async function slowVisits(protocol, scheme, socketPath) {
  const visits = [];
  while (visits.length < LINE_RUNS) visits.push(await slowVisit(scheme, socketPath));
  const { picture, loaded, settled, bytes } = visits.sort((a, b) => a.settled - b.settled)[LINE_RUNS >> 1];
  const seconds = [picture / 1000, loaded / 1000, settled / 1000, (8 * bytes) / LINE.bitsPerSecond].map((it) => it.toFixed(2));
  return [[`Seconds to the first picture, to the last point, to the settled view, and for its bytes alone (${protocol})`, seconds.join(', ')]];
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
  const { times, running } = await traceFrames(page, () => fly(1));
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
    [`Main thread, ms a frame, median and 99th percentile (${renderer})`, full.frames],
    [`The same with 1,000 points: the browser's own share (${renderer})`, empty.frames],
    [`Millions of points decoded a second (${renderer})`, full.speed],
  ];
}

try {
  const [site, ...chosen] = process.argv.slice(2);
  if (!site) throw new Error('usage: node bench/view.js SITE [cold|http1|http2|webgpu|webgl]…');
  const [sockets, { key, cert }] = [scratch(), certificate()];
  const [plain, secure] = ['plain', 'secure'].map((name) => path.join(sockets, name));
  const listening = `listen "unix:${plain}"; listen "unix:${secure}" ssl http2;`;
  const tls = `ssl_protocols TLSv1.3; ssl_certificate "${cert}"; ssl_certificate_key "${key}";`;
  const url = await nginx(path.resolve(site), listening + tls + USUAL);
  /** @type {Record<string, () => Promise<Row[]>>} */
  const parts = {
    cold: async () => [...(await coldStart(url, 'webgpu')), ...(await coldStart(url, 'webgl'))],
    http1: () => slowVisits('HTTP/1.1', 'http', plain),
    http2: () => slowVisits('HTTP/2', 'https', secure),
    webgpu: () => flights(url, 'webgpu'),
    webgl: () => flights(url, 'webgl'),
  };
  console.log('| Figure | Measured |\n| --- | --- |');
  for (const part of chosen.length > 0 ? chosen : Object.keys(parts)) {
    if (!Object.hasOwn(parts, part)) throw new Error(`there is no part “${part}”`);
    for (const row of await parts[part]()) console.log(`| ${row.join(' | ')} |`);
  }
} finally {
  await closeAll();
}
