// Loading, moving, picking, a download, a local file and a base map in Firefox and in WebKit, on a cloud whose every point is known.

import assert from 'node:assert/strict';
import fs from 'node:fs';
import path from 'node:path';
import { after, afterEach, before, describe, test } from 'node:test';

import { PNG } from 'pngjs';
import { Key } from 'selenium-webdriver';

import { assertNear } from '../browser/assertions.js';
import { ABOVE, GRASS, ROOF, build, garden } from '../browser/clouds.js';
import { clod, closeAll, mock, python, scratch, serve } from '../browser/harness.js';
import { colorAt, isNear } from '../browser/pictures.js';
import { BROWSERS, Browser, hasServer } from './browsers.js';
import { Page } from './page.js';

const POINTS = garden(60_000);
const BLACK = [0, 0, 0];

let url, copcUrl, mappedUrl;

before(async () => {
  const [site, copc] = [build(POINTS, { flags: ['--title', 'Garden'] }), path.join(scratch(), 'garden.copc.laz')];
  clod('query', site, '-o', copc);
  url = await serve(site);
  const shared = { 'Access-Control-Allow-Origin': '*' };
  copcUrl = await mock((_, response) => response.writeHead(200, shared).end(fs.readFileSync(copc)));

  const [tile, overlay] = [new PNG({ width: 1, height: 1 }), path.join(scratch(), 'path.geojson')];
  tile.data.set([0, 0, 255, 255]);
  const tiles = await mock((_, response) => response.writeHead(200, shared).end(PNG.sync.write(tile)));
  const geometry = { type: 'LineString', coordinates: [[500_000, 6_000_015], [500_064, 6_000_015]] };
  const properties = { stroke: '#ffff00', 'stroke-width': 8 };
  fs.writeFileSync(overlay, JSON.stringify({ type: 'Feature', properties, geometry }));
  const flags = ['--source-crs', 'EPSG:25832', '--basemap', `${tiles}{z}/{x}/{y}`, '--overlay', overlay];
  mappedUrl = await serve(build(garden(), { origin: [500_000, 6_000_000, 0], flags }));
});
after(closeAll);

/** A pinhole camera that looks straight down, with north up and 60° from the top of the picture to its foot. */
function pinhole([east, north, up], { width, height }) {
  const metresPerPixel = (z) => (2 * Math.tan(Math.PI / 6) * (up - z)) / height;
  return {
    pixelOf: ([x, y, z]) => [width / 2 + (x - east) / metresPerPixel(z), height / 2 - (y - north) / metresPerPixel(z)],
    metresPerPixel,
  };
}

/** Lines of places, clear of the controls, to either side of each edge of the roof and of the lawn's own. */
const LANDMARKS = [24, 28, 32, 36, 40].flatMap((along) =>
  [
    [23, 8, ROOF],
    [41, 8, ROOF],
    [19, 0, GRASS],
    [45, 0, GRASS],
    [1, 0, GRASS],
    [-2, 0, BLACK],
  ].flatMap(([across, z, color]) => [
    [[across, along, z], color],
    [[along, across, z], color],
  ]),
);

function assertGarden(picture, eye) {
  const { pixelOf } = pinhole(eye, picture);
  // The withheld tarp leaves a hole, which tells a picture from its mirror image.
  for (const [place, color] of [...LANDMARKS, [[7, 7, 0], BLACK], [[57, 7, 0], GRASS], [[7, 57, 0], GRASS]]) {
    // Any one pixel may fall between points.
    const [x, y] = pixelOf(place);
    const found = [-2, 0, 2].flatMap((right) => [-2, 0, 2].map((down) => colorAt(picture, [x + right, y + down])));
    const matches = found.filter((it) => it.length > 0 && isNear(it, color));
    assert.ok(matches.length > found.length / 2, `${place} is ${found.join(' ')}, not ${color}`);
  }
}

/** A point as the LAS file holds it: millimetres, intensity, class, time and colour. */
const recordOf = ({ at, intensity, kind = 2, time, rgb }) =>
  [...at.map((metres) => Math.round(metres / 0.001)), intensity, kind, time, ...rgb.map((value) => 257 * value)].join();

const READ_RECORDS = `import json, laspy, numpy, sys
las = laspy.read(sys.argv[1])
names = ["intensity", "classification", "gps_time", "red", "green", "blue"]
print(json.dumps(numpy.column_stack([numpy.round(las.xyz * 1000), *(las[name] for name in names)]).tolist()))`;

/** @param {keyof typeof BROWSERS} name */
function visit(name) {
  const EYE = [32, 32, 100];
  let browser, page, camera;

  async function lookDown() {
    await page.evaluate((camera) => void (viewer.camera = camera), { ...ABOVE, position: EYE });
    await page.settled();
  }

  before(async () => {
    await (browser = new Browser()).start(name);
    page = new Page(browser);
    await page.open(`${url}?color=rgb&lighting=0&background=%23000000`);
    camera = pinhole(EYE, await page.evaluate(() => ({ width: innerWidth, height: innerHeight })));
  });
  afterEach(async () => assert.deepEqual(await page.evaluate(() => errors.splice(0)), []));
  after(() => browser.close());

  test('the cloud loads, and each part is where a pinhole camera sees it', async () => {
    await lookDown();
    assertGarden(await page.picture(), EYE);
  });

  test('lighting darkens the ground beside the roof, and leaves each part its hue', async () => {
    const unlit = await page.picture();
    await page.evaluate(() => void (viewer.appearance = { lighting: 1 }));
    await page.settled();
    const lit = await page.picture();
    await page.evaluate(() => void (viewer.appearance = { lighting: 0 }));
    const [red, green] = [[32, 32, 8], [12, 32, 0]].map((place) => colorAt(lit, camera.pixelOf(place)));
    assert.ok(red[0] > 2 * red[1] && green[1] > 2 * green[0], `the roof is ${red}, and the lawn ${green}`);
    const acrossEdge = Array.from({ length: 40 }, (_, step) => camera.pixelOf([19 + step / 10, 32, 0]));
    assert.ok(acrossEdge.some((pixel) => colorAt(lit, pixel)[1] < 0.85 * colorAt(unlit, pixel)[1]));
  });

  test('a drag takes the ground along, the wheel comes nearer, and a key moves', async () => {
    const eye = async () => (await page.settled(), page.evaluate(() => viewer.camera.position));
    const from = camera.pixelOf([50, 32, 0]);
    // The pause keeps the drag from being a fling.
    await page.act((mouse, at) =>
      mouse.move(at(from)).press().move(at([from[0] + 60, from[1] - 20], 200)).pause(300).release(),
    );
    const dragged = [32 - 60 * camera.metresPerPixel(0), 32 - 20 * camera.metresPerPixel(0), 100];
    assertNear(await eye(), dragged, 0.3);
    assertGarden(await page.picture(), dragged);

    await page.act((mouse, at) => mouse.scroll(at(from).x, at(from).y, 0, -120));
    await page.until(() => viewer.camera.position[2] < 95);
    const [east] = await eye();
    await page.act((keys) => keys.keyDown(Key.ARROW_RIGHT).pause(200).keyUp(Key.ARROW_RIGHT));
    await page.until((east) => viewer.camera.position[0] > east + 1, east);
    await page.settled();
  });

  test('a click shows a point of the source, with its columns', async () => {
    await lookDown();
    await page.click(camera.pixelOf([26, 38, 8]));
    await page.reads('GPS time');
    const facts = await page.evaluate(() =>
      Object.fromEntries(
        Array.from(viewer.shadowRoot.querySelectorAll('dt'), (term) => [term.textContent, term.nextSibling.textContent]),
      ),
    );
    const shown = [facts.X, facts.Y, facts.Z].map(parseFloat);
    assertNear(shown, [26, 38, 8], 1);
    const point = POINTS.find(({ at }) => at.every((value, axis) => Math.abs(value - shown[axis]) < 0.00051));
    assert.deepEqual([facts.Class, facts.Intensity], ['Building (6)', `${point?.intensity}`]);
    await page.act((keys) => keys.sendKeys(Key.ESCAPE));
  });

  test('a box is saved as a LAZ file, in which laspy finds the source’s points in that box', async () => {
    await page.press('Download');
    await page.press('Box');
    await lookDown();
    for (const corner of [[14, 14, 0], [30, 30, 8]]) await page.click(camera.pixelOf(corner));
    await page.reads('points, about');
    await page.press('Download LAZ');
    const found = JSON.parse(python('-c', READ_RECORDS, await page.saved('garden.laz'))).map(String);

    // The corners have snapped to points, and the panel's command says to which.
    const command = await page.evaluate(() => viewer.shadowRoot.querySelector('details code').textContent);
    const corners = Array.from(command.matchAll(/([\d.]+) ([\d.]+)[,)]/g), (match) => match.slice(1).map(Number));
    const [min, max] = [Math.min, Math.max].map((end) => [0, 1].map((axis) => end(...corners.map((it) => it[axis]))));
    assertNear([...min, ...max], [14, 14, 30, 30], 1);
    const within = (margin) =>
      POINTS.filter(({ at }) => [0, 1].every((axis) => at[axis] > min[axis] - margin && at[axis] < max[axis] + margin));
    // Within a millimetre of the outline, a point may fall to either side.
    const [needed, allowed] = [-0.001, 0.001].map((margin) => new Set(within(margin).map(recordOf)));
    assert.ok(needed.size > 3000 && new Set(found).size === found.length);
    assert.deepEqual(found.filter((record) => !allowed.has(record)), []);
    assert.equal(found.filter((record) => needed.has(record)).length, needed.size);
  });

  test('a COPC file of the visitor’s own shows the same garden', async () => {
    await page.open(`${url}?controls=false`);
    await page.evaluate(async (address) => {
      viewer.open(new File([await (await fetch(address)).blob()], 'garden.copc.laz'));
      await viewer.settled();
      viewer.appearance = { color: 'rgb', lighting: 0, background: '#000000' };
    }, copcUrl);
    await lookDown();
    assert.match(await page.evaluate(() => viewer.site.url), /^local:/, 'the site has gone');
    assertGarden(await page.picture(), EYE);
  });

  test('a base map lies around the garden, and an overlay on it', async () => {
    await page.open(`${mappedUrl}?controls=false&lighting=0`);
    await page.evaluate(() => void (viewer.camera = { position: [500_032, 6_000_032, 100], target: [500_032, 6_000_032, 0] }));
    await page.settled();
    const picture = await page.picture();
    for (const [place, color] of [[[-10, 32, 0], [0, 0, 255]], [[40, 15, 0], [255, 255, 0]], [[32, 32, 8], ROOF]]) {
      assertNear(colorAt(picture, pinhole(EYE, picture).pixelOf(place)), color, 12);
    }
  });
}

describe('other browsers', { concurrency: true }, () => {
  for (const name of Object.keys(BROWSERS)) {
    const skip = !process.env.CI && !hasServer(name) && 'its WebDriver server is not installed';
    describe(name, { skip, concurrency: 1 }, () => visit(name));
  }
});
