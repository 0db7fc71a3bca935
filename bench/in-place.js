// The mosaic as PDAL's COPC, viewed in place: `node bench/in-place.js [density|peer|decoding|catalogue]…`.
//
// The host is nginx with the settings of docs/publishing.md. docs/benchmark.md says how each figure is taken.

import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { gzipSync } from 'node:zlib';

import { ROOT, clod, closeAll, newPage, nginx, scratch, set } from '../tests/browser/harness.js';
import { USUAL } from '../tests/browser/hosting.js';
import { catalogue } from './in-place/catalogue.js';
import { CELLS, countDrawn, steps } from './in-place/density.js';
import { slowLine } from './line.js';

/** @typedef {import('playwright-core').Page} Page */
/** @typedef {{ picture: number, loaded: number, settled: number, drawn: number, fetched: number }} Visit In ms and points. */
/** @typedef {AsyncGenerator<(string | number)[]>} Table Its header, then its rows. */

const VIEWPORT = { width: 1280, height: 720 };
const BUDGET = 1_000_000;
const HEIGHT = 150;
const LINE = { roundTrip: 100, bitsPerSecond: 50e6 };
const RUNS = 3;

/** Copies of the tile along each side of the mosaic. */
const TILES = 6;

const DECK = ['core', 'layers', 'mapbox'].map((name) => `@deck.gl/${name}@9.4.3`);
const PEER = ['maplibre-gl-lidar@0.11.1', 'maplibre-gl@6.22.0', ...DECK];

/** The middle of the mosaic, where the peer puts it. */
const CENTER = [4.37649, 52.01844];

/** @param {number} value */
const millions = (value) => (value / 1e6).toFixed(2);

/** What the benchmarks need to know of a COPC with one page of hierarchy. @param {string} file */
function describe(file) {
  const bytes = fs.readFileSync(file);
  const doubles = (/** @type {number[]} */ ...offsets) => offsets.map((offset) => bytes.readDoubleLE(offset));
  const [x, y, half] = doubles(429, 437, 453);
  const [points, page, pageSize] = [247, 469, 477].map((offset) => Number(bytes.readBigUInt64LE(offset)));
  const depth = Math.max(...Array.from({ length: pageSize / 32 }, (_, entry) => bytes.readInt32LE(page + 32 * entry)));
  const [size, wktAt] = [CELLS << depth, bytes.indexOf('PROJCS[')];
  return {
    ...{ name: path.basename(file), min: doubles(187, 203, 219), max: doubles(179, 195, 211), points },
    wkt: bytes.toString('utf8', wktAt, bytes.indexOf(0, wktAt)),
    grid: { origin: [x - half, y - half], cell: (2 * half) / size, size },
  };
}

/** Leaves every call in place but draws no instances, and notes the times of those that had some. */
function drawNothing() {
  const { drawArraysInstanced } = WebGL2RenderingContext.prototype;
  window.draws = [];
  WebGL2RenderingContext.prototype.drawArraysInstanced = function (mode, first, vertices, instances) {
    drawArraysInstanced.call(this, mode, first, vertices, 0);
    if (instances > 0) window.draws.push(performance.now());
  };
}

/** @param {import('../www/clod-viewer.js').Camera} camera */
function startAt(camera) {
  document.addEventListener('site-change', () => (viewer.camera = camera), { capture: true, once: true });
  for (const type of ['load', 'progress']) {
    document.addEventListener(type, ({ target }) => target === viewer && performance.mark(type), true);
  }
}

async function blankPage() {
  const page = await newPage({ viewport: VIEWPORT, deviceScaleFactor: 0.1, refines: true });
  await page.addInitScript(drawNothing);
  await page.addInitScript(() => performance.setResourceTimingBufferSize(10_000));
  return page;
}

/**
 * Opens a dataset 150 m up, looking 45° down at the mosaic's middle.
 * @param {Page} page @param {string} url @param {string} src
 */
async function openOblique(page, url, src, attributes = {}) {
  await page.addInitScript(startAt, camera);
  const query = new URLSearchParams({ src, 'point-budget': `${BUDGET}`, renderer: 'webgl', controls: 'false', ...attributes });
  await page.goto(`${url}?${query}`);
}

/** @param {string} src @returns {(page: Page, url: string) => Promise<Visit>} */
const visitClod = (src) => async (page, url) => {
  await openOblique(page, url, src);
  return page.evaluate(async () => {
    await viewer.settled();
    const [settled, { pointsDrawn, pointsFetched }] = [performance.now(), await viewer.stats()];
    const [picture, loaded] = ['load', 'progress'].map((name) => performance.getEntriesByName(name).at(-1)?.startTime ?? NaN);
    return { picture, loaded, settled, drawn: pointsDrawn, fetched: pointsFetched };
  });
};

/**
 * Its pictures are the draw calls with its first points, and with all.
 * @param {Page} page @param {string} url @returns {Promise<Visit>}
 */
async function visitPeer(page, url) {
  const metresPerPixel = (HEIGHT * Math.SQRT2 * Math.tan(Math.PI / 6)) / (VIEWPORT.height / 2);
  const zoom = Math.log2((40_075_017 * Math.cos((CENTER[1] * Math.PI) / 180)) / 512 / metresPerPixel);
  const view = JSON.stringify({ src: copc.name, budget: BUDGET, center: CENTER, zoom, pitch: 45, fov: 60 });
  await page.goto(`${url}peer.html?${new URLSearchParams({ view })}`);
  const { bounds, points, time } = await page.evaluate(() => window.loaded);
  const last = await (await page.waitForFunction((time) => window.draws.find((draw) => draw > time), time)).jsonValue();
  const middle = [(bounds.minX + bounds.maxX) / 2, (bounds.minY + bounds.maxY) / 2];
  if (Math.hypot(middle[0] - CENTER[0], middle[1] - CENTER[1]) > 1e-4) throw new Error(`the peer puts the mosaic at ${middle}`);
  return { picture: await page.evaluate(() => window.draws[0]), loaded: time, settled: last, drawn: points, fetched: points };
}

/** One first visit over the slow line. @param {(page: Page, url: string) => Promise<Visit>} visit */
async function slowVisit(visit) {
  const [line, page] = [await slowLine(socket, LINE), await blankPage()];
  try {
    const result = await visit(page, `http://127.0.0.1:${line.port}/`);
    if (page.problems.length > 0) throw new Error(page.problems.join('\n'));
    const transfers = await page.evaluate(() => performance.getEntriesByType('resource').map((it) => it.toJSON()));
    const code = transfers.filter(({ name }) => !/\.(laz|vpc)$/.test(name)).reduce((sum, it) => sum + it.transferSize, 0);
    return { ...result, code, bytes: line.bytes(), requests: page.requested.filter((it) => it.startsWith('http')).length };
  } finally {
    await page.close();
    line.close();
  }
}

/**
 * Two kinds of visit take turns, and each figure is the middle one.
 * @param {[string, Parameters<typeof slowVisit>[0]][]} pair @returns {Table}
 */
async function* compare(...pair) {
  yield ['', 'First picture, s', 'Last point, s', 'Settled, s', 'M points drawn', 'M points fetched', 'MB', 'MB of code', 'Requests'];
  /** @type {Record<string, number>[][]} */
  const visits = [[], []];
  for (let turn = 0; turn < 2 * RUNS; turn++) visits[turn % 2].push(await slowVisit(pair[turn % 2][1]));
  const keys = ['picture', 'loaded', 'settled', 'drawn', 'fetched', 'bytes', 'code', 'requests'];
  const middles = visits.map((runs) => keys.map((key) => runs.map((run) => run[key]).sort((a, b) => a - b)[RUNS >> 1]));
  for (const [index, row] of middles.entries()) {
    yield [pair[index][0], ...row.slice(0, 3).map((time) => (time / 1000).toFixed(2)), ...row.slice(3, -1).map(millions), row[7]];
  }
  yield ['Ratio', ...keys.map((_, column) => (middles[0][column] / middles[1][column]).toFixed(2))];
}

/** @returns {Table} */
function peer() {
  const folder = path.join(path.dirname(copcPath), 'peer');
  const options = ['--prefix', folder, '--prefer-offline', '--ignore-scripts', '--no-audit'];
  execFileSync('npm', ['install', ...options, ...PEER], { stdio: 'pipe' });
  fs.symlinkSync(path.join(folder, 'node_modules'), path.join(root, 'peer'));
  fs.copyFileSync(path.join(ROOT, 'bench/in-place/peer.html'), path.join(root, 'peer.html'));
  return compare(['clod', visitClod(copc.name)], ['maplibre-gl-lidar', visitPeer]);
}

/** @returns {Table} */
function catalogues() {
  const [large, small] = [[100, 100], [5, 2]].map(([columns, rows]) => {
    const [name, text] = [`${columns * rows}.vpc`, catalogue(copc, columns, rows)];
    const zipped = gzipSync(text);
    fs.writeFileSync(path.join(root, name), text);
    fs.writeFileSync(path.join(root, `${name}.gz`), zipped);
    const sizes = `${millions(text.length)} MB, ${millions(zipped.length)} with gzip`;
    return [`${(columns * rows).toLocaleString('en')} tiles: ${sizes}`, visitClod(name)];
  });
  return compare(large, small);
}

/** Opens the view over loopback, with no shapes to fit. @param {Page} page */
async function openPlain(page, attributes = {}) {
  await openOblique(page, host, copc.name, attributes);
  await page.evaluate(() => customElements.whenDefined('clod-viewer'));
  return set(page, { appearance: { closeGaps: false, refine: false } });
}

/** @returns {Table} */
async function* density() {
  yield ['Density', 'Stretches of border', 'Their largest step', 'Root mean square', 'Other lines: largest step', 'Root mean square'];
  const page = await blankPage();
  await openPlain(page);
  /** Counts the view that lies some tiles to the east and north, in a grid that moves with it. */
  const count = async (/** @type {number[]} */ tiles, discrete = false) => {
    const move = (/** @type {number[]} */ position) =>
      position.map((it, axis) => it + ((tiles[axis] ?? 0) * (copc.max[axis] - copc.min[axis])) / TILES);
    await set(page, { camera: { position: move(camera.position), target: move(camera.target) }, appearance: { discrete } });
    return page.evaluate(countDrawn, { ...copc.grid, origin: move(copc.grid.origin) });
  };
  const [continuous, discrete] = [await count([0, 0]), await count([0, 0], true)];
  const copies = /** @type {number[][]} */ ([]);
  for (const tiles of [[1, 1], [1, -1], [-1, -1], [-1, 1]]) copies.push(await count(tiles));
  await page.close();
  const expected = continuous.map((_, at) => copies.reduce((sum, copy) => sum + copy[at], 0) / copies.length);
  const node = (/** @type {number} */ cell) => Math.floor((cell % copc.grid.size) / CELLS);
  const stepped = continuous.map((points, at) => (node(at) % 2 ? 1.1 * points : points));
  const percent = (/** @type {number} */ share) => `${(100 * share).toFixed(1)}%`;
  const summary = (/** @type {number[]} */ all) => [all[all.length - 1], Math.hypot(...all) / Math.sqrt(all.length)].map(percent);
  const cases = { clod: continuous, 'With 10% added in every other column of nodes': stepped, 'Discrete levels': discrete };
  for (const [name, counts] of Object.entries(cases)) {
    const borders = steps(counts, expected, 0);
    yield [name, borders.length, ...summary(borders), ...summary(steps(counts, expected, CELLS / 2))];
  }
}

/** The CPU seconds of a page's workers. @param {Record<string, any>[]} events A trace, in which their tasks do not nest. */
function workerSeconds(events) {
  const workers = new Set(events.filter(({ args }) => args?.name === 'DedicatedWorker thread').map(({ tid }) => tid));
  const tasks = events.filter(({ name, tid }) => name === 'ThreadControllerImpl::RunTask' && workers.has(tid));
  return tasks.reduce((sum, { tdur = 0 }) => sum + tdur / 1e6, 0);
}

/** @returns {Table} */
async function* decoding() {
  yield ['Colour', 'M points decoded', 'M a second for each worker, by the clock', 'By its CPU time'];
  for (const color of ['auto', 'gps_time']) {
    const page = await blankPage();
    const browser = page.context().browser();
    await browser?.startTracing(page, { categories: ['toplevel'] });
    const { pointsFetched, decodeMilliseconds } = await openPlain(page, { color });
    const seconds = [decodeMilliseconds / 1000, workerSeconds(JSON.parse(String(await browser?.stopTracing())).traceEvents)];
    await page.close();
    yield [`\`${color}\``, millions(pointsFetched), ...seconds.map((it) => millions(pointsFetched / it))];
  }
}

const parts = { density, peer, decoding, catalogue: catalogues };
const chosen = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(parts);
if (!chosen.every((part) => Object.hasOwn(parts, part))) throw new Error(`the parts are ${Object.keys(parts).join(', ')}`);

const prepare = 'import measure; print(measure.mosaic_copc().resolve())';
const copcPath = execFileSync('python', ['-c', prepare], { cwd: path.join(ROOT, 'bench'), encoding: 'utf8' }).trim();
const copc = describe(copcPath);
const target = [(copc.min[0] + copc.max[0]) / 2, (copc.min[1] + copc.max[1]) / 2, copc.min[2]];
const camera = { position: [target[0], target[1] - HEIGHT, target[2] + HEIGHT], target };
const [root, socket] = ['app', 'socket'].map((name) => path.join(scratch(), name));
let host = '';

try {
  clod('app', root);
  fs.symlinkSync(copcPath, path.join(root, copc.name));
  const types = 'types { text/html html; text/javascript js mjs; text/css css; application/json json vpc; } gzip_types text/css;';
  host = await nginx(root, `listen "unix:${socket}"; gzip_static on; ${types} ${USUAL}`);
  for (const part of chosen) {
    let isHeader = true;
    for await (const row of parts[part]()) {
      console.log(isHeader ? `\n| ${row.join(' | ')} |\n|${' --- |'.repeat(row.length)}` : `| ${row.join(' | ')} |`);
      isHeader = false;
    }
  }
} finally {
  await closeAll();
}
