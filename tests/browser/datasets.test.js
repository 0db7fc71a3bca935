// Other programs' datasets in the element: the same points, tools and errors as on the command line.

import assert from 'node:assert/strict';
import fs from 'node:fs';
import path from 'node:path';
import { after, before, test } from 'node:test';

import { clod, closeAll, mock, newPage, python, scratch, serve, settled, view } from './harness.js';

after(closeAll);

const POINTS = 24_000;
const POLYGON = [[85010, 446010], [85190, 446030], [85150, 446180]];
const WKT = `POLYGON ((${POLYGON.map((corner) => corner.join(' ')).join(', ')}))`;
const CORS = { 'access-control-allow-origin': '*', 'access-control-allow-headers': 'authorization, range' };

let folder, entries, page, host;

/** A host on another origin that hides Content-Range. `intercept` may answer first, and `asked` is its log. */
async function foreignHost(intercept = () => false) {
  const asked = [];
  const url = await mock((request, response) => {
    if (request.method === 'OPTIONS') return response.writeHead(204, CORS).end();
    asked.push({ url: request.url, time: performance.now(), ...request.headers });
    if (intercept(request, response)) return;
    const file = path.join(folder, decodeURIComponent(request.url.split('?')[0]));
    if (!fs.existsSync(file)) return response.writeHead(404, CORS).end();
    const [start, end] = request.headers.range?.match(/\d+/g).map(Number) ?? [];
    if (start !== undefined) response.setHeader('content-range', `bytes ${start}-${end}/${fs.statSync(file).size}`);
    fs.createReadStream(file, { start, end }).pipe(response.writeHead(start === undefined ? 200 : 206, CORS));
  });
  return { url, asked, of: (kind) => url + path.relative(folder, entries[kind]) };
}

before(async () => {
  folder = fs.realpathSync(scratch());
  entries = JSON.parse(python('datasets.py', folder));
  const site = path.join(folder, 'site');
  clod('build', path.join(folder, 'source.las'), '-o', site);
  [host, page] = [await foreignHost(), await newPage({ viewport: { width: 320, height: 320 } })];
  await page.goto(`${await serve(site)}?controls=false&renderer=webgl&quality=high`);
  await settled(page);
});

/** Opens an address or a file's bytes, looks at whole nodes from above, and gives the points drawn or the error. */
const show = (src, headers = {}) =>
  page.evaluate(
    async ([src, headers]) => {
      if (src.name) viewer.open(new File([Uint8Array.from(atob(src.base64), (it) => it.charCodeAt(0))], src.name));
      else Object.assign(viewer, { src, headers });
      try {
        await viewer.settled();
        viewer.appearance = { discrete: true };
        viewer.camera = { position: [85100, 446100, 260], target: [85100, 446100, 0] };
        await viewer.settled();
        return (await viewer.stats()).pointsDrawn;
      } catch ({ code, message }) {
        return `${code}: ${message}`;
      }
    },
    [src, headers],
  );

const asFile = (file) => ({ name: path.basename(file), base64: fs.readFileSync(file, 'base64') });

/** The rows of a file or dataset as CSV, in order and without cLoD. */
function rowsOf(dataset, ...filters) {
  const [names, ...rows] = clod('query', dataset, ...filters, '-o', '-').trim().split('\n').map((row) => row.split(','));
  const described = rows.map((row) => Object.fromEntries(names.map((name, at) => [name, Number(row[at])])));
  return described.sort((a, b) => a.gps_time - b.gps_time);
}

async function download(selection) {
  const base64 = await page.evaluate(async (selection) => {
    const file = await (await import('/viewer/tools.js')).download(viewer, selection);
    const reader = new FileReader();
    await new Promise((onload) => Object.assign(reader, { onload }).readAsDataURL(file));
    return reader.result.split(',')[1];
  }, selection);
  fs.writeFileSync(path.join(folder, 'download.laz'), base64, 'base64');
  const compare = `
import sys, laspy, datasets, numpy as np
found, source = (datasets.las_columns(laspy.read(name)) for name in sys.argv[1:])
rows = np.searchsorted(source["gps_time"], found["gps_time"])
for name in [*"xyz", "intensity", "red", "classification", "Echo"]:
    np.testing.assert_allclose(found[name], source[name][rows], 0, 1e-6)
print(len(set(rows)), laspy.read(sys.argv[1]).header.parse_crs().to_epsg())`;
  return python('-c', compare, path.join(folder, 'download.laz'), path.join(folder, 'source.las')).trim();
}

test("a site's visitor fetches none of the other formats' code", () => {
  assert.deepEqual(page.requested.filter((url) => url.includes('foreign')), []);
});

for (const kind of ['copc', 'copc_pdal', 'ept_laszip', 'ept_binary', 'ept_zstandard', 'potree2', 'potree2_brotli', 'vpc', 'stac']) {
  test(`${kind} is drawn whole, and a pick has every column of its point`, async () => {
    assert.equal(await show(host.of(kind)), POINTS);
    const { position, attributes } = await page.evaluate(() => viewer.pick(150, 90));
    const [{ x, y, z, clod: rank, ...columns }] = rowsOf(entries[kind], '--near', position.join(), '-k', 1);
    assert.ok(Math.hypot(position[0] - x, position[1] - y, position[2] - z) < 1e-6 && Math.abs(attributes.clod - rank) < 1e-3);
    for (const [name, value] of Object.entries(columns)) assert.equal(Math.fround(attributes[name]), Math.fround(value), name);
    assert.deepEqual(page.problems, []);
  });
}

test('filters, downloads and volumes give what the command gives', async () => {
  const inside = Number(clod('query', path.join(folder, 'site'), '--polygon', WKT, '--count'));
  const { net } = JSON.parse(clod('terrain', 'volume', entries.copc, '--polygon', WKT, '--level', 0, '--json'));
  for (const src of [host.of('vpc'), host.of('potree2_brotli'), asFile(path.join(folder, 'source.las'))]) {
    await show(src);
    assert.equal(await download({ polygon: POLYGON }), `${inside} 28992`);
    const found = await page.evaluate(async (polygon) => {
      const volume = await (await import('/viewer/tools.js')).volume(viewer, { polygon, level: 0, where: '' });
      viewer.appearance = { color: 'user_data', filter: { column: 'gps_time', range: [0, 3e8 + 99.5 / 64] } };
      await viewer.settled();
      return [volume.net, (await viewer.stats()).pointsDrawn, viewer.site.classes];
    }, POLYGON);
    assert.ok(Math.abs(found[0] - net) < 0.01, `${found[0]} and ${net}`);
    assert.deepEqual(found.slice(1), [100, [1, 2, 6]]);
  }
});

test('nodes past 4 GiB are read, from a host and through the relay', async () => {
  const far = path.join(folder, 'far.copc.laz');
  python('-c', 'import sys, datasets as it; it.write_copc(it.Path(sys.argv[1]), it.make_cloud(24_000), hole=5 << 30)', far);
  assert.equal(await show(`${host.url}far.copc.laz`), POINTS);
  assert.equal(await show(await view(`${host.url}far.copc.laz`)), POINTS);
  assert.equal(await show(await view(host.of('stac'))), POINTS);
  const relayed = await view(host.of('ept_laszip'));
  assert.equal(await show(relayed), POINTS);
  assert.deepEqual(page.requested.filter((url) => url.startsWith(`${relayed}packs/`)), []);
});

test('a signature and headers go to the origin of the catalogue, and to no other', async () => {
  const [own, other] = [await foreignHost(), await foreignHost()];
  const catalogue = JSON.parse(fs.readFileSync(entries.vpc, 'utf8'));
  catalogue.features.forEach(({ assets: { data } }, index) => {
    data.href = index % 2 ? `${other.url}vpc/${data.href}?own=1` : `../vpc/${data.href}`;
  });
  fs.mkdirSync(path.join(folder, 'mixed'));
  fs.writeFileSync(path.join(folder, 'mixed/all.vpc'), JSON.stringify(catalogue));
  assert.equal(await show(`${own.url}mixed/all.vpc?sig=a%2Bb`, { authorization: 'Bearer secret' }), POINTS);
  const kinds = ({ asked }) => [...new Set(asked.map((it) => `${it.url.split('?')[1]} ${it.authorization}`))];
  assert.deepEqual([kinds(own), kinds(other)], [['sig=a%2Bb Bearer secret'], ['own=1 undefined']]);
});

test('a host that answers 429 gets no request for as long as it asks', async () => {
  let refused;
  const busy = await foreignHost((request, response) => {
    if (refused || !request.url.includes('octree.bin')) return false;
    refused = performance.now();
    return response.writeHead(429, { ...CORS, 'retry-after': 1, 'access-control-expose-headers': 'retry-after' }).end();
  });
  assert.equal(await show(busy.of('potree2')), POINTS);
  // Those that were on their way do not count.
  assert.deepEqual(busy.asked.filter(({ time }) => time > refused + 300 && time < refused + 990), []);
  assert.ok(busy.asked.at(-1).time > refused + 990);
  page.problems.length = 0;
});

test('a node that is missing, miscounted or damaged is an error that names it', async () => {
  const name = fs.readdirSync(path.join(folder, 'ept_binary/ept-data')).sort().at(-1).split('.')[0];
  const replace = (change) =>
    foreignHost((request, response) => {
      if (!request.url.includes(`ept-data/${name}.`)) return false;
      const bytes = change(fs.readFileSync(path.join(folder, request.url)));
      return response.writeHead(bytes ? 200 : 404, CORS).end(bytes);
    });
  for (const [kind, change, expected] of [
    ['ept_binary', () => undefined, `^missing: ept-data/${name}.bin was not found`],
    ['ept_binary', (bytes) => Buffer.concat([bytes, bytes]), `^damaged: .* node ${name}: it holds \\d+ points, but the hierarchy says`],
    ['ept_binary', (bytes) => bytes.fill(77), `^damaged: .* node ${name} has points outside its cube`],
    ['ept_laszip', (bytes) => bytes.fill(77, bytes.length - 400), `^damaged: .* node ${name}`],
    ['ept_zstandard', (bytes) => bytes.subarray(0, 40), `^damaged: .* node ${name}: its Zstandard stream is corrupt`],
  ]) {
    assert.match(String(await show((await replace(change)).of(kind))), new RegExp(expected));
  }
  assert.match(await show(host.of('potree1')), /^damaged: .*Potree 1.*clod build/);
  page.problems.length = 0;
});

test('a large local file appears while it is read, and a query waits for all its points', async () => {
  const file = path.join(folder, 'large.las');
  python('-c', 'import sys, datasets; datasets.make_cloud(450_000).write(sys.argv[1])', file);
  const stages = await page.evaluate(async (url) => {
    const stages = [];
    viewer.addEventListener('site-change', () => stages.push([viewer.site.points, viewer.site.manifest.presentation.attribution]));
    Object.assign(viewer, { pointBudget: 20_000 }).open(new File([await (await fetch(url)).blob()], 'large.las'));
    await new Promise((resolve) => viewer.addEventListener('site-change', resolve, { once: true }));
    const { points } = await (await import('/viewer/tools.js')).estimate(viewer, {});
    await viewer.settled();
    return [...stages, points];
  }, `${host.url}large.las`);
  assert.deepEqual(stages, [[200_000, 'Still reading: 34% is shown.'], [450_000, undefined], 450_000]);
  assert.deepEqual(page.problems, []);
});

test('past its limit, a local file is an even sample and says so', async () => {
  const { points, quarter, note } = await page.evaluate(async (url) => {
    const { default: init, LocalFile } = await import('/viewer/foreign-engine.js');
    const [bytes] = await Promise.all([(await fetch(url)).bytes(), init()]);
    const file = new LocalFile('source.las', bytes.length, 6000, (start, end) => bytes.subarray(start, end));
    while (file.readOn() < 1);
    const { layers, presentation, foreign } = JSON.parse(file.describe());
    const records = new DataView(file.file('1/Points/0-0-0-0').buffer);
    const xs = Array.from({ length: layers[0].points }, (_, at) => records.getInt32(at * foreign.stored.octree.layout.length, true));
    return { points: xs.length, quarter: xs.filter((x) => x < 50_000).length, note: presentation.attribution };
  }, `${host.url}source.las`);
  assert.ok(Math.abs(points / 6000 - 1) < 0.04 && Math.abs(quarter / points - 0.25) < 0.02, `${quarter} of ${points}`);
  assert.match(note, /^Only 25% of the points/);
});

test('a missing member leaves the others in use, and a class that only a later one has gets listed', async () => {
  const make = `
import sys, datasets as it
tiles = it.quarters(it.make_cloud(4000))
tiles["ne"].classification[:] = 9
it.write_catalogue(it.Path(sys.argv[1]), tiles).with_name("tiles").joinpath("nw.copc.laz").unlink()`;
  python('-c', make, path.join(folder, 'holed/all.vpc'));
  assert.match(await show(`${host.url}holed/all.vpc`), /^missing: tiles\/nw.copc.laz was not found/);
  await page.waitForFunction(() => viewer.site.classes.includes(9));
  await page.getByRole('button', { name: 'Close' }).click();
  assert.equal(await page.getByRole('alert').count(), 0);
});
