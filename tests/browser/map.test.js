// Base maps and overlays in clod's own viewer, on a hillside with a house and with noise under it.

import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { after, test } from 'node:test';

import { PNG } from 'pngjs';

import { choose, press } from './actions.js';
import { GRASS, ROOF, build, plain, seeded } from './clouds.js';
import { closeAll, mock, open, python, scratch, serve, set, settled } from './harness.js';
import { BACKGROUND, assertSamePicture, colorAt, isNear, pictureOf } from './pictures.js';
import { collection, degreesOf, feature } from './places.js';

after(closeAll);

const [CRS, ORIGIN] = ['EPSG:25832', [700_000, 6_600_000, 400]];
const [RED, YELLOW, BLUE] = [
  [255, 0, 0],
  [255, 255, 0],
  [0, 0, 255],
];

const groundAt = (x, y) => 0.25 * x + 2 * Math.sin(y / 10);
const inSite = ([x, y, z = groundAt(x, y)]) => [x, y, z].map((value, axis) => value + ORIGIN[axis]);

/** No point has a class. One in a hundred lies far under the ground. */
function hillside() {
  const random = seeded(8);
  return plain(40_000, 80, (x, y) => {
    if (Math.max(Math.abs(x - 40), Math.abs(y - 40)) < 7) return { at: [x, y, 20], kind: 1, rgb: ROOF };
    return { at: [x, y, groundAt(x, y) - (random() < 0.01 ? 30 * random() : 0)], kind: 1, rgb: GRASS };
  });
}

const flat = (...places) => places.map((place) => inSite(place).slice(0, 2));
const overlay = path.join(scratch(), 'plan.geojson');
const features = [
  feature('LineString', flat([2, 40], [78, 40]), { stroke: `rgb(${YELLOW})`, 'stroke-width': 4 }),
  feature('Polygon', [flat([10, 8], [70, 8], [70, 24], [10, 24], [10, 8])], { fill: 'blue', 'fill-opacity': 1 }),
  feature(
    'Polygon',
    [
      [
        [10, 60, 30],
        [30, 60, 30],
        [30, 70, 30],
        [10, 70, 30],
        [10, 60, 30],
      ].map(inSite),
    ],
    { fill: 'red', 'fill-opacity': 1 },
  ),
  feature('Point', flat([62, 62])[0], { name: 'Well', stroke: 'red' }),
];
fs.writeFileSync(overlay, JSON.stringify(collection(...features)));
const siteWith = (...flags) => build(hillside(), { origin: ORIGIN, flags: ['--source-crs', CRS, ...flags] });

const OBLIQUE = { position: inSite([30, -35, 85]), target: inSite([40, 38]) };
const PAGE = { viewport: { width: 400, height: 300 } };

async function colorsAt(page, ...places) {
  const pixels = await page.evaluate(
    (positions) => positions.map((position) => viewer.project(position)),
    places.map(inSite),
  );
  const picture = await pictureOf(page);
  return pixels.map((pixel) => colorAt(picture, pixel));
}

async function assertSeen(page, ...expected) {
  const found = await colorsAt(page, ...expected.map(([place]) => place));
  expected.forEach(([place, color], index) =>
    assert.ok(isNear(found[index], color, 20), `${place} is ${found[index]}, not ${color}`),
  );
}

const mixed = (above, below, part) => above.map((value, channel) => value * part + below[channel] * (1 - part));

test('overlays lie on the ground, dimmed behind a house, on both renderers and without controls', async () => {
  const [url, pictures] = [await serve(siteWith('--overlay', overlay)), []];
  for (const renderer of ['webgpu', 'webgl']) {
    const page = await open(`${url}?controls=false&lighting=0&renderer=${renderer}`, PAGE);
    assert.equal((await set(page, { camera: OBLIQUE })).renderer, renderer);
    const expected = [
      ...[8, 20, 60, 72].map((x) => [[x, 40], YELLOW]),
      [[20, 37], GRASS],
      ...[
        [12, 10],
        [68, 22],
      ].map((place) => [place, BLUE]),
      ...[
        [8, 16],
        [40, 26],
      ].map((place) => [place, GRASS]),
      [[20, 65, 30], RED],
      [[62, 62], RED],
    ];
    await assertSeen(page, ...expected);
    pictures.push(await pictureOf(page));
    const [x, y] = await page.evaluate((position) => viewer.project(position), inSite([62, 62]));
    assert.ok(isNear(colorAt(pictures.at(-1), [x - 15, y - 19]), [25, 37, 31]), 'the well has no label');

    await set(page, { camera: { position: inSite([40, 40, 110]), target: inSite([40, 40]) } });
    await assertSeen(page, [[40, 40], mixed(YELLOW, ROOF, 0.35)], [[20, 40], YELLOW]);
    if (renderer === 'webgl') {
      // A new screen must get them though the camera never rests.
      await page.evaluate(() => {
        let turn = 0;
        const sway = ({ position: [x, y, z], target }) => ({ position: [x + 0.01 * (-1) ** turn++, y, z], target });
        window.swaying = setInterval(() => (viewer.camera = sway(viewer.camera)), 10);
      });
      await page.evaluate(async () => {
        viewer.shadowRoot
          .querySelector('[data-renderer]')
          .getContext('webgl2')
          .getExtension('WEBGL_lose_context')
          .loseContext();
        await new Promise((resolve) => viewer.addEventListener('frame', resolve, { once: true }));
      });
      for (let tries = 0; !isNear((await colorsAt(page, [20, 40]))[0], YELLOW); tries++) assert.ok(tries < 100);
      await page.evaluate(() => clearInterval(window.swaying));
      await settled(page);
      await assertSeen(page, [[20, 40], YELLOW], [[40, 16], BLUE]);
    }
    assert.deepEqual(page.problems, []);
    await page.close();
  }
  assertSamePicture(...pictures, 0.01);
});

/** A tile server whose map is red west of one place's meridian, and else blue to its north and yellow to its south. */
async function tileServer([longitude, latitude]) {
  const cross = [longitude / 360 + 0.5, 0.5 - Math.asinh(Math.tan((latitude * Math.PI) / 180)) / (2 * Math.PI)];
  const server = { status: 200, asked: [] };
  server.url = await mock((request, response) => {
    server.asked.push(request.headers);
    if (!server.status) return;
    const [z, x, y] = request.url.match(/\d+/g).map(Number);
    const tile = new PNG({ width: 256, height: 256 });
    const [across, down] = [x, y].map((index, axis) =>
      Math.min(Math.max(Math.round((cross[axis] * 2 ** z - index) * 256), 0), 256),
    );
    for (let row = 0; row < 256; row++) {
      tile.data.fill(Buffer.from([...(row < down ? BLUE : YELLOW), 255]), 1024 * row, 1024 * (row + 1));
      tile.data.fill(Buffer.from([...RED, 255]), 1024 * row, 1024 * row + 4 * across);
    }
    response
      .writeHead(server.status, { 'access-control-allow-origin': '*' })
      .end(PNG.sync.write(tile, { filterType: 0, deflateLevel: 1 }));
  });
  return server;
}

test(
  'a base map lies under the cloud, on it and in the minimap, and its failure leaves the cloud as it is',
  { timeout: 120_000 },
  async () => {
    const [server, url] = [await tileServer(degreesOf(CRS, [inSite([20, 20])])[0]), await serve(siteWith())];
    const page = await open(`${url}?controls=false&lighting=0&renderer=webgl&basemap=${server.url}{z}/{x}/{y}`, PAGE);
    // A link must not make a page call another host.
    await set(page, { camera: OBLIQUE, headers: { authorization: 'secret' } });
    const plainPicture = await pictureOf(page);
    assert.ok(page.requested.every((name) => name.startsWith(url) && !name.includes('/map/')));

    for (server.status of [500, 404]) {
      await set(page, { basemap: `${server.url}{z}/{x}/{y}.png?${server.status}`, color: 'basemap' });
      assertSamePicture(await pictureOf(page), plainPicture, 0);
      assert.ok(
        server.status === 404 || server.asked.length < 100,
        `a failing server gets ${server.asked.length} requests`,
      );
    }
    server.status = 503;
    await set(page, { basemap: `${server.url}{z}/{x}/{y}.png`, color: 'auto' });
    server.status = 200;
    await page.evaluate(() => viewer.setAttribute('basemap-attribution', '<i>Maps</i>'));
    await page.evaluate(() => viewer.retry());
    while (!isNear((await colorsAt(page, [86, 50, 19]))[0], BLUE)) await settled(page);
    await settled(page);
    await assertSeen(page, [[-6, 30, 0], RED], [[40, -5, 10], YELLOW], [[86, 50, 19], BLUE], [[60, 20], GRASS]);
    assert.equal(await page.locator('.credit').textContent(), '<i>Maps</i>');
    const overview = await page.evaluate(async () => {
      viewer.appearance = { hiddenClasses: [1] };
      const { width, data } = (await viewer.overview(64)).image;
      viewer.appearance = { hiddenClasses: undefined };
      return { width, data: [...data] };
    });
    const corners = [
      [3, 3],
      [60, 3],
      [60, 60],
    ].map((pixel) => colorAt({ ...overview, data: Buffer.from(overview.data) }, pixel));
    assert.deepEqual(corners, [RED, BLUE, YELLOW]);

    // Grid north is 3° off here.
    await set(page, { appearance: { color: 'basemap', basemapOpacity: 0.5 } });
    await assertSeen(
      page,
      [[19, 21], RED],
      [[21, 21], BLUE],
      [[21, 19], YELLOW],
      [[19.2, 70], BLUE],
      [[40, 40, 20], BLUE],
    );
    await assertSeen(page, [[-6, 30, 0], mixed(RED, BACKGROUND, 0.5)]);
    assert.ok(server.asked.length > 0 && server.asked.every((headers) => !headers.authorization));

    await set(page, { basemap: 'none' });
    assertSamePicture(await pictureOf(page), plainPicture, 0);
    assert.deepEqual(await page.evaluate(() => errors), []);
    await page.close();
  },
);

test('a site’s own orthophoto colours its points, and a visitor lays a DXF on it', async () => {
  const [png, tiff, dxf] = ['photo.png', 'photo.tif', 'plan.dxf'].map((name) => path.join(scratch(), name));
  // 100 m square and red, but for a blue north-east from (30, 50) on.
  const photo = new PNG({ width: 1000, height: 1000 });
  photo.data.fill(Buffer.from([...RED, 255]));
  for (let row = 0; row < 400; row++)
    photo.data.fill(Buffer.from([...BLUE, 255]), 4 * (1000 * row + 400), 4000 * (row + 1));
  fs.writeFileSync(png, PNG.sync.write(photo));
  execFileSync('gdal_translate', [
    '-a_srs',
    CRS,
    '-a_ullr',
    ...flat([-10, 90], [90, -10]).flat().map(String),
    png,
    tiff,
  ]);
  const url = await serve(siteWith('--basemap', tiff, '--color', 'basemap'));
  const page = await open(`${url}?lighting=0&renderer=webgl`, { viewport: { width: 400, height: 560 } });
  await set(page, { camera: { position: inSite([40, 30, 190]), target: inSite([40, 30]) } });
  await assertSeen(
    page,
    [[28.5, 52], RED],
    [[31.5, 52], BLUE],
    [[32, 48.5], RED],
    [[60, 86, 15], BLUE],
    [[60, 95, 15], BACKGROUND],
  );
  assert.ok(page.requested.every((name) => name.startsWith(url) || name.startsWith('blob:')));

  python(
    '-c',
    `import ezdxf; plan = ezdxf.new(); plan.modelspace().add_circle(${JSON.stringify(flat([40, 40])[0])}, 30, {'color': 2}); plan.saveas('${dxf}')`,
  );
  await press(page, 'Show');
  await choose(page, 'Open DXF…', 'plan.dxf', fs.readFileSync(dxf));
  await page.getByRole('switch', { name: 'plan' }).waitFor();
  await page.keyboard.press('Escape');
  await settled(page);
  const along = await colorsAt(page, ...[9.7, 10, 10.3].map((x) => [x, 40]));
  assert.ok(
    along.some(([red, green]) => red > 150 && green > 150),
    `${along}`,
  );
  assert.deepEqual(page.problems, []);
  await page.close();
});

test('the detail of a base map falls steadily with distance, whatever was seen before', async () => {
  // Each tile tells its zoom by its red.
  const tiles = await mock((request, response) => {
    const tile = new PNG({ width: 1, height: 1 });
    tile.data.set([10 * Number(request.url.match(/\d+/)[0]), 0, 255, 255]);
    response.writeHead(200, { 'access-control-allow-origin': '*' }).end(PNG.sync.write(tile));
  });
  const url = await serve(
    build(plain(100, 300), { origin: ORIGIN, flags: ['--source-crs', CRS, '--basemap', `${tiles}{z}/{x}/{y}`] }),
  );
  const page = await open(`${url}?controls=false&lighting=0&renderer=webgl&color=basemap`, PAGE);
  await set(page, { camera: { position: inSite([150, 170, 30]), target: inSite([150, 180, 0]) } });
  await set(page, { camera: { position: inSite([150, -50, 80]), target: inSite([150, 100, 0]) } });
  const picture = await pictureOf(page);
  for (const x of [50, 200, 350]) {
    const zooms = Array.from({ length: 52 }, (_, row) => Math.round(colorAt(picture, [x, 298 - 4 * row])[0] / 10));
    assert.ok(
      zooms.every((zoom, row) => [0, 1].includes((zooms[row - 1] ?? zoom) - zoom)) && zooms[0] - zooms.at(-1) >= 2,
      `${zooms}`,
    );
  }
  await page.close();
});
