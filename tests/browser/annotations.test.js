// Annotations as a visitor and a publisher meet them, in a garden in the Dutch grid.

import assert from 'node:assert/strict';
import fs from 'node:fs';
import path from 'node:path';
import { after, before, test } from 'node:test';

import { PNG } from 'pngjs';

import { DESKTOP, button, card, choose, press, saved, savedPicture, savedText } from './actions.js';
import { assertNear } from './assertions.js';
import { build, garden } from './clouds.js';
import { clod, closeAll, mock, newPage, nginx, python, scratch, serve, settled } from './harness.js';
import { colorAt, isNear } from './pictures.js';
import { collection, feature } from './places.js';

const at = (x, y, z = 0) => [84_700 + x, 447_300 + y, 2 + z];
const ABOVE = { position: at(32, 32, 85), target: at(32, 32) };
const SETTINGS = '?renderer=webgl';
const CLIP = { min: at(0, 0, -1), max: at(64, 45, 4) };
const CELLAR_VIEW = `view=${at(32, 32, 60)},${at(32, 32)}&top&style=${JSON.stringify({ clip: CLIP, color: 'intensity' })}`;
const HOSTILE =
  '<img src=x onerror="window.hit=1"> [bad](javascript:window.hit=1) [worse](&#106;avascript:1) ![far](http://127.0.0.1:9/a.png)';

const collected = (...features) => JSON.stringify(collection(...features));
const FEATURES = [
  feature('Point', at(56, 20), {
    title: 'Gate',
    description: `Made of **oak**, see [the plan](https://example.org/plan) and [below](#annotation=cellar).\n\n${HOSTILE}`,
    photos: [{ src: 'gate.png', caption: 'From the lane' }],
  }),
  feature('Point', at(32, 32), { title: 'Cellar', description: 'Damp in winter', view: CELLAR_VIEW }, 'cellar'),
  feature('Point', at(50, 55).slice(0, 2), { name: 'Well' }),
  feature('LineString', [at(5, 20), at(5, 50)], { kind: 'distance', title: 'Hedge' }),
  feature('LineString', [at(15, 5), at(55, 5)], { kind: 'distance', title: 'Path' }),
];

const folder = scratch();
const written = (name, content) => (fs.writeFileSync(path.join(folder, name), content), path.join(folder, name));
let site, url, page;

function plainPng(width, height, color) {
  const png = new PNG({ width, height });
  png.data.fill(Buffer.from([...color, 255]));
  return PNG.sync.write(png);
}

before(async () => {
  written('gate.png', plainPng(30, 20, [200, 0, 200]));
  const places = collected(
    feature('Point', at(58, 40), { name: 'Pump', description: 'Cast *iron*' }),
    feature('Polygon', [[at(45, 8), at(52, 8), at(52, 14), at(45, 14), at(45, 8)].map((it) => it.slice(0, 2))], {
      description: 'Roses',
    }),
  );
  const flags = [
    '--source-crs',
    'EPSG:28992',
    '--start-view',
    `#view=${ABOVE.position},${ABOVE.target}&feet&style={"lighting":0}&height=${at(1, 60)},${at(1, 60, 3.048)}`,
  ];
  site = build(garden(6000), { origin: at(0, 0), flags: [...flags, '--places', written('places.geojson', places)] });
  clod('configure', site, '--annotations', written('notes.geojson', collected(...FEATURES)));
  url = await serve(site);
  page = await newPage(DESKTOP);
  page.setDefaultTimeout(30_000);
  await page.goto(url + SETTINGS);
  await button(page, 'Annotations').waitFor();
  await settled(page);
});
after(closeAll);

const look = () => page.evaluate(() => [viewer.appearance.clip, viewer.appearance.color, viewer.projection]);
const pixelOf = (position) => page.evaluate((position) => viewer.project(position), position);
const lookDown = () => page.evaluate((camera) => ((viewer.camera = camera), viewer.settled()), ABOVE);
const inAddress = (pattern) => page.waitForFunction((source) => new RegExp(source).test(location.hash), pattern.source);
const measured = () => page.locator('.item .pick .grow').allTextContents();

async function reload() {
  await page.reload();
  await button(page, 'Annotations').waitFor();
  await settled(page);
}

test('pins stand on their points, dim under the roof, and are on a saved picture', async () => {
  for (const [name, position] of [
    ['1. Gate', at(56, 20)],
    ['3. Well', at(50, 55)],
  ]) {
    const [{ x, y, width, height }, pixel] = [await button(page, name).boundingBox(), await pixelOf(position)];
    assert.ok(Math.hypot(x + width / 2 - pixel[0], y + height / 2 + 22 - pixel[1]) < 2, name);
  }
  assert.deepEqual(await page.locator('.pin.dimmed span').allTextContents(), ['Cellar']);
  assert.equal(await page.evaluate(() => location.hash), '');
  assert.deepEqual(
    page.requested.filter((it) => /photo-|markdown_bg/.test(it)),
    [],
  );

  await button(page, '1. Gate').hover();
  await page.mouse.wheel(0, -100);
  await page.waitForFunction((z) => viewer.camera.position[2] < z - 1, ABOVE.position[2]);
  await lookDown();

  await press(page, 'Share');
  const picture = await savedPicture(page);
  await press(page, 'Share');
  const [x, y] = await pixelOf(at(56, 20));
  assert.ok(isNear(colorAt(picture, [x - 8, y - 22]), [255, 255, 255], 40));
});

test('a card shows Markdown and photos, and nothing in its text runs or is fetched', async () => {
  await button(page, '1. Gate').focus();
  await page.keyboard.press('Enter');
  await card(page, 'Gate').locator('strong', { hasText: 'oak' }).waitFor();
  const links = await card(page, 'Gate')
    .locator('a')
    .evaluateAll((all) => all.map((it) => [it.getAttribute('href'), it.rel]));
  assert.deepEqual(links, [
    ['https://example.org/plan', 'noopener noreferrer'],
    ['#annotation=cellar', ''],
    ['http://127.0.0.1:9/a.png', 'noopener noreferrer'],
  ]);
  assert.match(await card(page, 'Gate').textContent(), /<img src=x onerror="window.hit=1"> bad worse far/);
  assert.equal(await card(page, 'Gate').locator('img').count(), 0);

  await press(page, 'Enlarge From the lane');
  const large = page.getByRole('dialog').getByRole('img');
  assert.deepEqual(
    await large.evaluate((it) => [...it.getContext('2d').getImageData(9, 9, 1, 1).data]),
    [200, 0, 200, 255],
  );
  await page.keyboard.press('Escape');
  await large.waitFor({ state: 'detached' });
  assert.ok(await card(page, 'Gate').isVisible());
});

test('a tour lends its views, through a reload too, and gives back the visitor’s own', async () => {
  await page.keyboard.press('ArrowRight');
  await card(page, 'Cellar').waitFor();
  await settled(page);
  assert.deepEqual(await look(), [CLIP, 'intensity', 'orthographic']);
  assert.deepEqual((await page.evaluate(() => viewer.camera.position)).map(Math.round), at(32, 32, 60));
  assert.equal(await page.locator('.pin.dimmed:visible').count(), 0);
  assert.ok((await pixelOf(at(50, 55)))[1] > 0 && (await button(page, '3. Well').isHidden()));

  await inAddress(/annotation=cellar/);
  await reload();
  await card(page, 'Cellar').waitFor();
  assert.deepEqual(await look(), [CLIP, 'intensity', 'orthographic']);
  await page.evaluate(() => void (viewer.appearance = { color: 'height' }));
  await page.keyboard.press('Escape');
  assert.deepEqual(await look(), [null, 'height', 'perspective']);

  await page.evaluate(() => void (location.hash = 'annotation=cellar'));
  await card(page, 'Cellar').waitFor();
  await press(page, 'Next');
  await card(page, 'Well').waitFor();
  assert.deepEqual(await look(), [null, 'auto', 'perspective']);
  await page.keyboard.press('Escape');
});

test('the search finds an annotation by its text, and a place tells its description', async () => {
  for (const [text, title, shown] of [
    ['winter damp', 'Cellar', 'Damp in winter'],
    ['pump', 'Pump', 'Cast iron'],
  ]) {
    await press(page, 'Search');
    await page.getByRole('textbox').fill(text);
    await page.keyboard.press('Enter');
    await card(page, title).getByText(shown).waitFor();
  }
  await press(page, 'Close search');
  await lookDown();
  await page.mouse.click(...(await pixelOf(at(48, 11))));
  await card(page, 'Place').getByText('Roses').waitFor();
  await page.mouse.click(...(await pixelOf(at(58, 40))));
  await card(page, 'Pump').waitFor();
  await page.keyboard.press('Escape');
  await card(page, 'Pump').waitFor({ state: 'detached' });
});

test('a link adds to the published measurements, or replaces them once one is deleted', async () => {
  await page.evaluate((hash) => void (location.hash = hash), `distance=${at(1, 1)},${at(4, 5)}&distance.title=Mine`);
  await press(page, 'Measure');
  await page.getByText('Mine').waitFor();
  assert.deepEqual(await measured(), ['Hedge', 'Path', 'Height', 'Mine']);
  assert.match(await card(page, 'Measure').textContent(), /Hedge98\.43 ft.*Path131\.23 ft.*Height10\.00 ft.*Mine16\.40 ft/);
  await page
    .getByRole('button', { name: /^Delete/ })
    .first()
    .click();
  await inAddress(/only/);
  await reload();
  await press(page, 'Measure');
  await page.getByText('Mine').waitFor();
  assert.deepEqual(await measured(), ['Path', 'Height', 'Mine']);

  // A link with a view names its own unit, as it always has.
  await page.evaluate((hash) => void (location.hash = hash), `view=${ABOVE.position},${ABOVE.target}`);
  await card(page, 'Measure').getByText('30.00 m').waitFor();
  assert.deepEqual(await measured(), ['Hedge', 'Path', 'Height']);
  assert.deepEqual(page.problems, []);
});

test('the publisher edits, saves without a line, publishes, and loses nothing', async () => {
  await page.goto(`${url}${SETTINGS}&editable`);
  await press(page, 'Annotations');
  await press(page, 'Add annotation');
  await settled(page);
  await page.mouse.click(...(await pixelOf(at(38, 38, 8))));
  await page.keyboard.type('Chimney');
  await page.getByRole('textbox', { name: 'Text' }).fill('It **leans**');
  await page.getByRole('group', { name: 'Preview' }).locator('strong').waitFor();
  // Orientation 6: the camera was held upright.
  const turned = `from PIL import Image; e = Image.Exif(); e[274] = 6; Image.new('RGB', (2000, 1000)).save('${folder}/t.jpg', exif=e)`;
  python('-c', turned);
  await choose(page, 'Add photos…', 'turned.jpg', fs.readFileSync(path.join(folder, 't.jpg')));
  await page.getByRole('textbox', { name: 'Caption' }).fill('Upright');
  await press(page, 'Done');
  await press(page, 'Move Chimney up');
  await page.evaluate(() => void (viewer.appearance = { color: 'height' }));
  await press(page, 'Use this view as the start view');
  assert.ok(await page.evaluate(() => !dispatchEvent(new Event('beforeunload', { cancelable: true }))));

  await page.context().setOffline(true);
  const first = await saved(page, 'Save file');
  await page.getByText(`clod configure SITE --annotations ${path.basename(first)}`).waitFor();
  await page.context().setOffline(false);
  const { features } = JSON.parse(fs.readFileSync(first));
  assert.deepEqual(
    features.map((it) => it.properties.title),
    ['Gate', 'Cellar', 'Chimney', 'Well', 'Hedge', 'Path', undefined],
  );
  const [gate, , chimney] = features;
  assert.match(gate.properties.photos[0].src, /^data:image\/png;base64,/);
  written('out.jpg', Buffer.from(chimney.properties.photos[0].src.split(',')[1], 'base64'));
  const [longitude, latitude] = chimney.geometry.coordinates;
  const check = `import pyproj; from PIL import Image
print([*Image.open('${folder}/out.jpg').size, *pyproj.Transformer.from_crs(4326, 28992).transform(${latitude}, ${longitude})])`;
  const [width, height, ...place] = JSON.parse(python('-c', check));
  assert.deepEqual([width, height], [800, 1600]);
  assertNear(place, at(38, 38).slice(0, 2), 1.5);

  clod('configure', site, '--annotations', first);
  await page.goto(`${url}?renderer=webgl&editable#annotation=${chimney.id}`);
  await card(page, 'Chimney').getByText('Upright').waitFor();
  assert.deepEqual(await page.evaluate(() => [viewer.defaultAppearance.color, viewer.color]), ['height', 'auto']);
  await press(page, 'Annotations');
  assert.deepEqual(JSON.parse(await savedText(page, 'Save file')).features, features);

  await choose(page, 'Open…', 'bad.geojson', collected(feature('Point', at(1, 1), {})));
  await page.getByText('Cannot open bad.geojson: feature 1 has no title.').waitFor();
  assert.equal(await page.locator('.stops li').count(), 4);
  assert.deepEqual(page.problems, []);
});

test('on a phone, embedded without controls, a private site’s card leaves its pin in view', async () => {
  const guard = `add_header Access-Control-Allow-Origin * always; add_header Access-Control-Allow-Headers * always;
    add_header Access-Control-Expose-Headers * always; if ($request_method = OPTIONS) { return 204; }
    location ~ ^/(page|packs)/ { if ($http_x_key != yes) { return 401; } }`;
  const host = await nginx(site, guard);
  const files = {
    '/': `<meta name="viewport" content="width=device-width"><body style="margin: 0">
      <clod-viewer src="${host}" renderer="webgl" annotations="none" style="height: 100vh"></clod-viewer>
      <script>viewer.headers = { 'x-key': 'yes' }</script><script type="module" src="${host}clod-viewer.js"></script>`,
    '/far.geojson': collected(FEATURES[1], feature('Point', at(900, 900), { title: 'Astray' })),
    '/own.geojson': collected(
      feature('Point', at(62, 2), { title: 'Corner', description: 'A\n\n'.repeat(40), view: CELLAR_VIEW }),
    ),
  };
  const home = await mock(({ url }, response) =>
    response.writeHead(200, { 'content-type': 'text/html' }).end(files[url]),
  );
  await page.close();
  page = await newPage({ ...DESKTOP, viewport: { width: 390, height: 844 }, hasTouch: true });
  page.setDefaultTimeout(30_000);
  const use = (annotations) => page.evaluate((it) => ((viewer.annotations = it), viewer.settled()), annotations);
  await page.goto(home);
  await settled(page);
  assert.deepEqual(
    page.requested.filter((it) => /annotations/.test(it)),
    [],
  );

  await use('far.geojson');
  await page.getByText('Cannot show far.geojson: feature 2 (“Astray”) lies outside this site.').waitFor();
  assert.ok((await settled(page)).pointsDrawn > 0);

  await page.evaluate((camera) => void (viewer.camera = camera), { ...ABOVE, position: at(32, 32, 160) });
  await use(null);
  await button(page, '1. Gate').tap();
  await card(page, 'Gate').getByRole('img', { name: 'From the lane' }).waitFor();

  await page.evaluate((camera) => void (viewer.camera = camera), { ...ABOVE, position: at(32, 32, 160) });
  await use('own.geojson');
  const own = await look();
  await button(page, '1. Corner').tap();
  await settled(page);
  const [[x, y], box] = [await pixelOf(at(62, 2)), await card(page, 'Corner').boundingBox()];
  assert.ok(x > 20 && x < 370 && y > 40 && y < box.y - 20, `the pin is at ${x}, ${y}, and the card starts at ${box.y}`);
  await page.keyboard.press('Escape');
  assert.deepEqual(await look(), own);
  assert.deepEqual(page.problems, []);
});
