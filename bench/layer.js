// One flight in the element and in a MapLibre layer: `node bench/layer.js SITE`, where SITE has a CRS.
//
// docs/benchmark.md says how the figures are taken.

import path from 'node:path';

import { serveGuestPage } from '../tests/browser/guests.js';
import { closeAll, newPage } from '../tests/browser/harness.js';
import { USUAL } from '../tests/browser/hosting.js';
import { drawNothing, mean, median, traceFrames } from './frames.js';

const FLIGHT = { height: 150, frames: 400, metresPerFrame: 1.5, budget: 1_000_000 };
const RUNS = 3;

/** @typedef {'element' | 'layer' | 'map'} Kind The last is the map alone. */

/**
 * Gives the page `go(east)`, which looks 45° down on the ground so many metres from the site's middle, and `settled()`.
 * @param {[Kind, typeof FLIGHT]} setting
 */
async function setUp([kind, { height, budget }]) {
  const read = async (/** @type {string} */ name) => (await fetch(`site/${name}?bench`)).json();
  const { framing: frame } = (await read('clod.json')).layers[0].statistics;
  const [x, y, z] = [(frame.min[0] + frame.max[0]) / 2, (frame.min[1] + frame.max[1]) / 2, frame.min[2]];
  if (kind === 'element') {
    await import('./site/clod-viewer.js');
    const element = Object.assign(document.createElement('clod-viewer'), {
      src: 'site/',
      renderer: 'webgl',
      pointBudget: budget,
    });
    const go = (/** @type {number} */ east) =>
      (element.camera = { position: [x + east, y - height, z + height], target: [x + east, y, z] });
    element.style.height = '100vh';
    go(0);
    document.querySelector('#view')?.append(element);
    return Object.assign(window, { go, settled: () => element.settled(), stats: () => element.stats() }) && null;
  }
  const [{ Map }, { Geography }] = await Promise.all([
    import('./maplibre/maplibre-gl.mjs'),
    import('./site/viewer/map/geography.js?bench'),
  ]);
  const earth = new Geography(await read('page/geography.json'), {});
  const [from, ahead] = [earth.toLonLat([x, y]), earth.toLonLat([x, y + 100])];
  const shrinking = Math.cos((from[1] * Math.PI) / 180);
  const bearing = (Math.atan2((ahead[0] - from[0]) * shrinking, ahead[1] - from[1]) * 180) / Math.PI;
  const metresPerPixel = (Math.SQRT2 * height * Math.tan(Math.PI / 6)) / (innerHeight / 2);
  const zoom = Math.log2((2 * Math.PI * 6_371_008.8 * shrinking) / 512 / metresPerPixel);
  const style = { version: 8, sources: {}, layers: [{ id: 'land', type: 'background' }] };
  const map = new Map({ container: 'view', style, center: from, zoom, pitch: 45, bearing, attributionControl: false });
  map.setVerticalFieldOfView(60);
  await map.once('load');
  const layer =
    kind === 'layer' &&
    new (await import('./site/viewer/maplibre.js')).ClodLayer({
      id: 'cloud',
      src: 'site/',
      pointBudget: budget,
      heightOffset: -z,
    });
  if (layer) map.addLayer(layer);
  const go = (/** @type {number} */ east) => map.jumpTo({ center: earth.toLonLat([x + east, y]) });
  return (
    Object.assign(window, { go, settled: () => layer && layer.settled(), stats: () => layer && layer.stats() }) && null
  );
}

/** @param {string} url @param {Kind} kind */
async function flight(url, kind) {
  // The resolution changes nothing on the main thread, and software would spend its time on clearing.
  const page = await newPage({ viewport: { width: 1280, height: 720 }, deviceScaleFactor: 0.1, refines: true });
  await page.addInitScript(drawNothing);
  await page.addInitScript(() => performance.setResourceTimingBufferSize(10_000));
  await page.goto(url);
  await page.evaluate(setUp, /** @type {[Kind, typeof FLIGHT]} */ ([kind, FLIGHT]));
  const settled = () => page.evaluate('settled()');
  /** @param {number} from @param {number} to In frames from the middle. */
  const fly = (from, to) =>
    page.evaluate(`(async () => {
      for (let frame = ${from}; frame !== ${to}; frame += ${Math.sign(to - from)}) {
        go(frame * ${FLIGHT.metresPerFrame});
        await new Promise(requestAnimationFrame);
        console.timeStamp('frame');
      }
    })()`);
  // The way out gives the browser time to optimise; the way back crosses new ground.
  await settled();
  await fly(0, -0.3 * FLIGHT.frames);
  await settled();
  const { times } = await traceFrames(page, () => fly(-0.3 * FLIGHT.frames, 0.7 * FLIGHT.frames));
  await settled();
  const transfers = await page.evaluate(() => performance.getEntriesByType('resource').map((it) => it.toJSON()));
  const bytes = transfers
    .filter(({ name }) => /\/site\/[^?]*$/.test(name))
    .reduce((sum, it) => sum + it.encodedBodySize, 0);
  const points = Object(await page.evaluate('stats()')).pointsDrawn;
  await page.close();
  return { milliseconds: mean(times), bytes, points };
}

try {
  const [site] = process.argv.slice(2);
  if (!site) throw new Error('usage: node bench/layer.js SITE');
  const url = await serveGuestPage({ site: path.resolve(site) }, USUAL);
  /** @type {Record<Kind, Awaited<ReturnType<typeof flight>>[]>} */
  const runs = { element: [], layer: [], map: [] };
  for (let run = 0; run < RUNS; run++) {
    for (const [kind, done] of Object.entries(runs)) done.push(await flight(url, /** @type {Kind} */ (kind)));
  }
  /** @param {Kind} kind @param {'milliseconds' | 'bytes' | 'points'} figure */
  const middle = (kind, figure) => median(runs[kind].map((run) => run[figure]));
  /** @param {string} name @param {number} element @param {number} layer */
  const row = (name, element, layer) =>
    console.log(`| ${name} | ${[element, layer, layer / element].map((it) => it.toFixed(2)).join(' | ')} |`);
  console.log('| Figure | Element | Layer | Ratio |\n| --- | --- | --- | --- |');
  const own = middle('map', 'milliseconds');
  row(
    `Main thread, mean ms a frame, without the map's own ${own.toFixed(2)}`,
    middle('element', 'milliseconds'),
    middle('layer', 'milliseconds') - own,
  );
  row('MB of code and points', middle('element', 'bytes') / 1e6, middle('layer', 'bytes') / 1e6);
  row('Millions of points drawn at the end', middle('element', 'points') / 1e6, middle('layer', 'points') / 1e6);
} finally {
  await closeAll();
}
