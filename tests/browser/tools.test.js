// The queries that run in the browser must give what `clod query` gives.

import assert from 'node:assert/strict';
import fs from 'node:fs';
import path from 'node:path';
import { after, before, test } from 'node:test';

import { assertNear } from './assertions.js';
import { ROOT, clod, closeAll, nginx, open, scratch, serve, servePage } from './harness.js';

after(closeAll);

const POLYGON = [[1010, 2010], [1190, 2030], [1150, 2180], [1090, 2090]];
const WKT = `POLYGON ((${POLYGON.map((corner) => corner.join(' ')).join(', ')}))`;
const LIGHT = '?controls=false&point-budget=10000&renderer=webgl';

let folder, site, page;

before(async () => {
  folder = scratch();
  site = path.join(folder, 'site');
  const rows = Array.from({ length: 160_000 }, (_, n) => [1000 + (n % 400) / 2, 2000 + Math.floor(n / 400) / 2, (n % 97) / 8, n % 1000]);
  fs.writeFileSync(path.join(folder, 'cloud.csv'), ['x,y,z,intensity', ...rows].join('\n'));
  clod('build', path.join(folder, 'cloud.csv'), '-o', site, '--source-crs', 'EPSG:28992');
  page = await open((await serve(site)) + LIGHT);
});

/** The bytes of a download, and the progress that it reported. */
async function download(page, selection) {
  const { base64, progress } = await page.evaluate(async (selection) => {
    const tools = await import(new URL('viewer/tools.js', viewer.site.url));
    const progress = [];
    const file = await tools.download(viewer, selection, { onProgress: (fraction) => progress.push(fraction) });
    const reader = new FileReader();
    await new Promise((onload) => Object.assign(reader, { onload }).readAsDataURL(file));
    return { base64: reader.result.split(',')[1], progress };
  }, selection);
  return { bytes: Buffer.from(base64, 'base64'), progress };
}

function natively(...filters) {
  clod('query', site, ...filters, '-o', path.join(folder, 'native.laz'));
  return fs.readFileSync(path.join(folder, 'native.laz'));
}

test('a download is the file that the command writes, and its code is fetched only then', async () => {
  assert.deepEqual(page.requested.filter((url) => url.includes('queries')), []);
  const { bytes, progress } = await download(page, { polygon: POLYGON });
  assert.ok(bytes.equals(natively('--polygon', WKT)));
  assert.ok(progress.length > 2 && progress.at(-1) === 1);
  assert.deepEqual(progress, progress.toSorted((a, b) => a - b));
  assert.equal(page.workers().length, 1);
  assert.deepEqual(page.problems, []);
});

test('the count is exact within its budget, and near the truth and within its limits beyond that', async () => {
  const estimate = (selection) =>
    page.evaluate(async (selection) => (await import('/viewer/tools.js')).estimate(viewer, selection), selection);
  for (const [choice, ...flags] of [[{}], [{ spacing: 1.5 }, '--spacing', 1.5], [{ where: 'z < 3' }, '--where', 'z < 3']]) {
    const count = Number(clod('query', site, '--polygon', WKT, ...flags, '--count'));
    const { bytes, ...exact } = await estimate({ polygon: POLYGON, ...choice });
    assert.deepEqual(exact, { points: count, least: count, most: count });
    assert.ok(bytes > count && bytes < 20 * count);
    const { points, least, most } = await estimate({ polygon: POLYGON, ...choice, budget: 20_000 });
    assert.ok(least < count && count < most && Math.abs(points / count - 1) < 0.15, `${[least, points, most]} for ${count}`);
  }
});

test('a corridor has every point along its line', async () => {
  const found = await page.evaluate(async () => {
    const selection = { line: [[990, 2050], [1210, 2050]], width: 1, columns: ['intensity'] };
    const { y, intensity } = (await (await import('/viewer/tools.js')).corridor(viewer, selection)).columns;
    return { rows: [...new Set(y)].sort(), sum: intensity.reduce((sum, value) => sum + value) };
  });
  const sum = Array.from({ length: 3 * 400 }, (_, n) => (99 * 400 + n) % 1000).reduce((sum, value) => sum + value);
  assert.deepEqual(found, { rows: [2049.5, 2050, 2050.5], sum });
});

test('the ground line and the volume are those of the commands', async () => {
  const line = [[990, 2040.1], [1030, 2052.3]];
  const polygon = [[1010, 2010], [1040.2, 2013], [1025, 2040]];
  const found = await page.evaluate(async ([line, polygon]) => {
    const { groundLine, volume } = await import('/viewer/tools.js');
    const { distance, z } = await groundLine(viewer, { line });
    return { stations: Array.from(z, (height, n) => [distance[n], height]), ...(await volume(viewer, { polygon })) };
  }, [line, polygon]);

  const rows = clod('terrain', 'profile', site, '--line', line.join()).trim().split('\n').slice(1);
  assert.ok(rows.length > 100 && rows.length === found.stations.length);
  rows.forEach((row, n) => [0, 3].forEach((column, axis) => assertNear(found.stations[n][axis], row.split(',')[column], 1e-5)));

  const corners = JSON.parse(clod('terrain', 'height', site, '--json', ...polygon.map((at) => `--at=${at}`)));
  assertNear(found.level, corners.reduce((sum, { z }) => sum + z, 0) / 3, 1e-5);
  const plot = `POLYGON ((${polygon.map((corner) => corner.join(' '))}))`;
  const volume = JSON.parse(clod('terrain', 'volume', site, '--polygon', plot, '--level', found.level, '--json'));
  for (const name of ['cut', 'fill', 'net', 'area']) assertNear(found[name], volume[name], 1e-5);
});

test('a job can be cancelled or fail, and the next one still runs', async () => {
  const outcomes = await page.evaluate(async (polygon) => {
    const { download } = await import('/viewer/tools.js');
    const life = new AbortController();
    let reports = 0;
    const onProgress = () => ++reports && life.abort();
    const cancelled = await download(viewer, { polygon }, { signal: life.signal, onProgress }).catch(({ name }) => name);
    const refused = await download(viewer, { where: 'intensty > 1' }).catch(({ message }) => message.split('\n')[0]);
    return [cancelled, refused, (await download(viewer, { polygon })).size > 0, reports];
  }, POLYGON);
  assert.deepEqual(outcomes, ['AbortError', 'there is no column `intensty`; did you mean `intensity`?', true, 1]);
});

test('a crash of the worker fails its job, and the next one gets a new worker', async () => {
  await page.evaluate(async (polygon) => {
    const { download } = await import('/viewer/tools.js');
    const { read } = viewer;
    const reading = new Promise((resolve) => (viewer.read = () => new Promise(resolve)));
    window.outcome = download(viewer, { polygon }).catch(({ message }) => message);
    await reading;
    viewer.read = read;
  }, POLYGON);
  await page.workers()[0].evaluate(() => void setTimeout(() => [][0].trap));
  assert.match(await page.evaluate(() => window.outcome), /The query stopped/);
  assert.ok((await download(page, { polygon: POLYGON })).bytes.equals(natively('--polygon', WKT)));
});

const POLICY = /^script-src SITE.*$/m.exec(fs.readFileSync(path.join(ROOT, 'docs/embedding.md'), 'utf8'))[0];

for (const [workers, policy] of [[1, POLICY], [0, "worker-src 'none'"]]) {
  test(`a private site on another origin, without ranges, downloads with ${workers} workers`, async () => {
    const host = await nginx(site, `max_ranges 0; add_header Access-Control-Allow-Origin * always;
      location /packs/ { if ($arg_key != secret) { return 403; } }`);
    const html = `<script type="module" src="${host}clod-viewer.js"></script>
      <clod-viewer src="${host}clod.json?key=secret" point-budget="10000" renderer="webgl"></clod-viewer>`;
    const guest = await open(await servePage(html, { 'content-security-policy': policy.replaceAll('SITE', host) }));
    const { bytes } = await download(guest, { polygon: POLYGON, spacing: 1 });
    assert.ok(bytes.equals(natively('--polygon', WKT, '--spacing', 1)));
    assert.equal(guest.workers().length, workers);
    await guest.close();
  });
}
