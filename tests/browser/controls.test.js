// The controls that style, find and share: with a mouse on a wide screen, and by touch on a phone.

import assert from 'node:assert/strict';
import fs from 'node:fs';
import path from 'node:path';
import { after, before, test } from 'node:test';

import { DESKTOP, button, card, choose, facts, phone, press, savedPicture, savedText, type } from './actions.js';
import { clod, closeAll, mock, open, serve, settled } from './harness.js';
import { feature } from './places.js';
import { US_FOOT, at, buildYard, lookDown, pixelOf } from './yard.js';

const MARKUP = '<img src=x onerror=alert(1)>';

let url, page, corners;
const geocoded = [];

before(async () => {
  const yard = buildYard('--attribution', MARKUP, '--class-name', '6=Shed');
  corners = yard.corners;
  const geocoder = await mock((request, response) => {
    geocoded.push(new URL(request.url, 'http://geocoder').searchParams);
    const places = [
      ['Far gate', [10, 50]],
      ['North gate', corners[2]],
    ];
    response.setHeader('Access-Control-Allow-Origin', '*');
    if (geocoded.at(-1).get('q') === 'busy') return response.writeHead(503).end('[]');
    response.end(
      JSON.stringify(places.map(([name, [lon, lat]]) => ({ display_name: name, lon: `${lon}`, lat: `${lat}` }))),
    );
  });
  const places = path.join(yard.folder, 'places.geojson');
  fs.writeFileSync(places, JSON.stringify(feature('Point', corners[0], { name: `Café ${MARKUP}` })));
  clod('build', path.join(yard.folder, 'new.las'), '-o', yard.site, '--layer', 'new');
  clod('configure', yard.site, '--places', places, '--geocoder', geocoder);
  url = await serve(yard.site);
  page = await open(`${url}?renderer=webgl`, DESKTOP);
});
after(closeAll);

const drawn = async () => (await settled(page)).pointsDrawn;

/** Waits until the camera looks at a place in the yard, to within some metres. */
const looksAt = (place, metres = 0.01) =>
  page.waitForFunction(
    ([position, reach]) => viewer.camera.target.every((value, axis) => Math.abs(value - position[axis]) < reach),
    [at(...place), metres / US_FOOT],
  );

test('tools are fetched only when they are opened, and no third party is called', async () => {
  await button(page, 'Measure').waitFor();
  assert.deepEqual(
    page.requested.filter((address) => /panels|editor|tools|queries/.test(address)),
    [],
  );
  assert.deepEqual(
    page.requested.filter((address) => !address.startsWith(url)),
    [],
  );
});

test('the buttons turn the camera, and the scale bar is true', async () => {
  const start = await page.evaluate(() => viewer.camera);
  await press(page, 'Top view');
  await page.locator('[aria-label="Top view"][aria-pressed=true]').waitFor();
  await settled(page);
  const [[west], [east]] = [await pixelOf(page, [0, 20]), await pixelOf(page, [40, 20])];
  const [metres, { width }] = [
    parseFloat(await page.locator('.scale').textContent()),
    await page.locator('.scale').boundingBox(),
  ];
  assert.ok(Math.abs(width / metres - (east - west) / 40) < 0.05);
  await press(page, 'Home');
  await settled(page);
  assert.deepEqual(await page.evaluate(() => viewer.camera), start);
});

test('layers, classes, a range and a box choose the points', async () => {
  await lookDown(page);
  await press(page, 'Show');
  await page.getByRole('switch', { name: 'new' }).uncheck();
  assert.equal(await drawn(), 81 * 81);
  await page.getByRole('switch', { name: 'Shed' }).uncheck();
  assert.equal(await drawn(), 81 * 81 - 21 * 21);
  await page.getByLabel('Filter by').selectOption('GPS time');
  await type(page, 'Keep to', '1010.2');
  assert.equal(await drawn(), 81 * 21);
  await press(page, 'Box');
  await type(page, 'X to', `${at(10.2, 0)[0]}`);
  assert.equal(await drawn(), 21 * 21);
  await page.evaluate(() => void (viewer.appearance = viewer.defaultAppearance));
  assert.ok(await page.getByRole('switch', { name: 'Shed' }).isChecked());
});

test('the swipe shows one layer on each side of its divider', async () => {
  await page.getByRole('switch', { name: 'Compare with a swipe' }).check();
  const roof = async () => {
    await settled(page);
    return page.evaluate(async (position) => (await viewer.pick(...viewer.project(position))).layer, at(20, 20));
  };
  assert.equal(await roof(), 'old');
  await page.getByRole('slider', { name: 'Divider between the layers' }).hover();
  await page.mouse.down();
  await page.mouse.move(100, 240);
  await page.mouse.up();
  assert.equal(await roof(), 'new');
  await page.getByRole('switch', { name: 'Compare with a swipe' }).uncheck();
});

test('an opened overlay is drawn where it lies, in the saved picture too', async () => {
  await choose(page, 'Open GeoJSON…', 'notes.json', '{"type": "Point", "coordinates": [10, 50]}');
  await page.getByText('Cannot open notes.json: nothing in it lies near this site.').waitFor();
  const lawn = feature('Polygon', [[...corners, corners[0]]], { fill: '#ff00ff', 'fill-opacity': 1 });
  const legend = { title: 'Change, m', low: -3, high: 3, colors: ['#0000ff', '#ff0000'] };
  await choose(page, 'Open GeoJSON…', 'lawn.geojson', JSON.stringify({ ...lawn, legend }));
  await page.getByText('Change, m').waitFor();
  await press(page, 'Share');
  const picture = await savedPicture(page);
  const isFilled = async (place) => {
    const [x, y] = (await pixelOf(page, place)).map(Math.round);
    return picture.data.readUInt32BE(4 * (y * picture.width + x)) === 0xff00ffff;
  };
  assert.deepEqual(
    [await isFilled([34.5, 34.5]), await isFilled([35.5, 34.5]), await isFilled([34.5, 35.5])],
    [true, false, false],
  );
  await press(page, 'Show');
  await press(page, 'Remove lawn');
  await page.getByText('Change, m').waitFor({ state: 'detached' });
  await press(page, 'Share');
});

test('a camera path is saved, opened and played', async () => {
  await press(page, 'Add view');
  await press(page, 'Home');
  await press(page, 'Add view');
  const { path: stops } = JSON.parse(await savedText(page, 'Save'));
  assert.deepEqual(stops[0].target, at(35, 20));
  await choose(page, 'Open…', 'path.json', JSON.stringify({ path: [stops[1], stops[0]] }));
  await page.getByText('stop 2 needs a time after').waitFor();
  await choose(page, 'Open…', 'path.json', JSON.stringify({ path: [stops[1], { ...stops[0], time: 5 }] }));
  await page.getByText('2 views in 1 s').waitFor();
  await press(page, 'Play');
  await looksAt([35, 20]);
});

test('the legend follows the colouring and its range', async () => {
  await press(page, 'Style');
  await page.getByLabel('Colour by', { exact: true }).selectOption('Class');
  assert.deepEqual(await page.locator('.legend li').allTextContents(), ['Ground', 'Shed']);
  await page.getByLabel('Colour by', { exact: true }).selectOption('Elevation');
  await type(page, 'Range to', '120');
  assert.equal(await page.locator('.ramp-key').last().textContent(), 'Elevation, m100.0120.0');
  assert.ok(Math.abs((await page.evaluate(() => viewer.legend.range[1])) * US_FOOT - 120) < 1e-6);
});

test('the view from outside keeps the frozen points, and goes back', async () => {
  await page.evaluate((camera) => void (viewer.camera = camera), { position: at(5, 0, 5), target: at(5, 5) });
  const inView = await drawn();
  await page.getByText('Level of detail', { exact: true }).click();
  await page.getByRole('switch', { name: 'Freeze and look from outside' }).check();
  assert.ok((await drawn()) <= inView);
  assert.ok(await page.evaluate(() => viewer.project(viewer.frustum().eye).every((pixel) => pixel > 0 && pixel < 760)));
  await page.getByRole('switch', { name: 'Freeze and look from outside' }).uncheck();
  assert.equal(await drawn(), inView);
  await page.keyboard.press('Escape');
});

test('the search finds places, coordinates and degrees, and asks the geocoder only on Enter', async () => {
  await press(page, 'Search The Yard');
  const find = async (text, place) => {
    await page.getByRole('textbox').fill(text);
    assert.equal(geocoded.length, 0);
    await page.keyboard.press('Enter');
    await looksAt(place);
  };
  await find(at(30, 10).slice(0, 2).join(', '), [30, 10]);
  await find('cafe', [5, 5]);
  await find(corners[1].join(' '), [35, 5]);
  await find(`${corners[3][1]}°N ${-corners[3][0]}°W`, [5, 35]);
  await find('gate', [35, 35]);
  assert.deepEqual([geocoded[0].get('q'), geocoded[0].get('bounded')], ['gate', '1']);
  await type(page, 'Search', 'busy');
  await page.getByText('The search service did not answer.').waitFor();
  assert.match(page.problems.pop(), /503/);

  await page.getByRole('textbox').fill('');
  await button(page, `Café ${MARKUP}`).waitFor();
  assert.equal(await page.locator('.controls img').count(), 0);
  await page.keyboard.press('Escape');
});

test('a click on the minimap goes there', async () => {
  await press(page, 'Views');
  await press(page, 'Minimap');
  const map = page.getByRole('img', { name: 'Minimap' });
  const { width, height } = await map.boundingBox();
  await map.click({ position: { x: width * 0.2, y: height * 0.8 } });
  await looksAt([6.5, 6.5], 2);
});

test('the keyboard alone inspects a point, and every control has a name', async () => {
  await page.getByRole('application').press('Enter');
  await card(page, 'Point').waitFor();
  for (const name of ['Style', 'Show', 'Measure', 'Download', 'Share']) {
    await button(page, name).press('Enter');
    await page.getByRole('region', { name }).waitFor();
    assert.doesNotMatch(
      await page.locator('.controls').ariaSnapshot(),
      /- (button|switch|slider|combobox|textbox)(?! ")/,
    );
  }
  assert.deepEqual(page.problems, []);
});

test('a link keeps a turned top view, and the style that overruled its parameter', async () => {
  await page.goto(`${url}?renderer=webgl&color=classification`);
  await page.getByRole('list').first().waitFor();
  await page.evaluate(async () => {
    viewer.appearance = { color: 'auto' };
    await viewer.flyTo({ heading: 30, pitch: -90 });
  });
  await page.waitForURL(/heading=30/);
  await page.reload();
  await settled(page);
  const [color, heading] = await page.evaluate(() => [viewer.color, Math.round(viewer.view.heading)]);
  assert.deepEqual([color, heading], ['auto', 30]);
});

test('a damaged link is shown as far as it makes sense', async () => {
  await page.goto(
    `${url}?renderer=webgl#view=1,2&style={&area=1,2,3&profile:-1=0,0,0,1,1,1&__proto__=1,2,3&height=${[at(1, 1), at(1, 1, 2)]}`,
  );
  await press(page, 'Measure');
  await button(page, 'Height 2.00 m').waitFor();
  assert.equal(await page.locator('.item').count(), 1);
  assert.deepEqual(page.problems, []);
  await page.close();
});

test('on a phone nothing overlaps, and fingers measure', async () => {
  page = await open(`${url}?renderer=webgl`, { ...phone(340, 600), reducedMotion: 'no-preference' });
  for (const name of ['Style', 'Show', 'Download', 'Share', 'Measure']) {
    await button(page, name).tap();
    await page.getByRole('region', { name }).waitFor();
    const boxes = await Promise.all(
      (await page.locator('.surface:visible, .legend:visible').all()).map((it) => it.boundingBox()),
    );
    boxes.forEach((a, index) => {
      assert.ok(a.x >= 0 && a.y >= 0 && a.x + a.width <= 340 && a.y + a.height <= 600, name);
      const meets = (b) => a.x < b.x + b.width && b.x < a.x + a.width && a.y < b.y + b.height && b.y < a.y + a.height;
      assert.ok(!boxes.slice(index + 1).some(meets), name);
    });
  }
  await button(page, 'Height').tap();
  for (const place of [
    [10, 5],
    [20, 20, 8],
  ])
    await page.touchscreen.tap(...(await pixelOf(page, place)));
  await page.locator('dt:visible').first().waitFor();
  assert.equal((await facts(page)).Height, '8.00 m');
  assert.deepEqual(page.problems, []);
});
