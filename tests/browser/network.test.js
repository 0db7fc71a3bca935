// A network that drops, and a site that is rebuilt, while a visitor is at work.

import assert from 'node:assert/strict';
import fs from 'node:fs';
import http from 'node:http';
import path from 'node:path';
import { after, before, describe, test } from 'node:test';

import { DESKTOP, button, card, facts, press, saved, savedText } from './actions.js';
import { build, garden } from './clouds.js';
import { COARSE, clod, closeAll, mock, newPage, open, python, serve, settled, shortenRetries } from './harness.js';
import { buildYard, clickAt, lookDown } from './yard.js';

const LIGHT = '?renderer=webgl';
const yard = buildYard();
let yardUrl;

before(async () => (yardUrl = await serve(yard.site)));
after(closeAll);

/** A way to `target` that nothing is cached on. While `line.fails(request, response)` says so, a request gets no further. */
async function lineTo(target) {
  const line = { fails: () => false };
  line.url = await mock((request, response) => {
    if (line.fails(request, response)) return;
    const relay = (answer) =>
      answer.pipe(response.writeHead(answer.statusCode, { ...answer.headers, 'cache-control': 'no-store' }));
    http.get(new URL(request.url, target), { headers: request.headers }, relay);
  });
  /** Drops every request, from the first whose path matches. */
  line.dropAt = (pattern) => {
    let isDown = false;
    line.fails = (request, response) => (isDown ||= pattern.test(request.url)) && response.destroy();
  };
  line.mend = () => (line.fails = () => false);
  return line;
}

const notice = (page) => page.getByRole('status').filter({ hasText: 'Waiting for the connection' });
const countOf = (file) => Number(python('-c', 'import laspy, sys; print(len(laspy.read(sys.argv[1]).points))', file));

/** Waits until the quick tries have run out, and then mends the line. */
async function outlast(page, line) {
  await page.waitForFunction(() => errors.length > 0);
  // A trial fails if something else lies on top.
  for (const part of [notice(page), button(page, 'Retry')]) await part.click({ trial: true, position: { x: 20, y: 12 } });
  assert.equal(await page.getByRole('alert').count(), 0);
  line.mend();
  await notice(page).waitFor({ state: 'hidden' });
  assert.deepEqual(await page.evaluate(() => errors.map(({ code }) => code)), ['network']);
}

// Most of their time is spent waiting.
describe('it goes on by itself after the line has dropped', { concurrency: 5 }, () => {
  for (const file of ['engine.js', 'engine_bg.wasm', 'clod.json', 'packs/', 'controls/shell.js']) {
    test(`at ${file}`, async () => {
      const [line, page] = [await lineTo(yardUrl), await newPage()];
      line.dropAt(new RegExp(file));
      await page.goto(line.url + LIGHT);
      await outlast(page, line);
      await button(page, 'Measure').waitFor();
      assert.ok((await settled(page)).pointsDrawn > 3000);
      await page.close();
    });
  }

  const visit = async () => {
    const line = await lineTo(yardUrl);
    const page = await open(line.url + LIGHT, DESKTOP);
    await lookDown(page);
    await button(page, 'Measure').waitFor();
    return [page, line];
  };

  test('at a panel', async () => {
    const [page, line] = await visit();
    line.dropAt(/form\.js/);
    await press(page, 'Measure');
    await card(page, 'Measure').getByText('Loading…').waitFor();
    await outlast(page, line);
    await button(page, 'Distance').waitFor();
    await page.close();
  });

  test('at a click on a point', async () => {
    const [page, line] = await visit();
    line.dropAt(/packs/);
    await clickAt(page, [20, 20, 5]);
    await outlast(page, line);
    await card(page, 'Point').waitFor();
    assert.equal((await facts(page)).Class, 'Building (6)');
    await page.close();
  });

  test('and measurements can be saved meanwhile', async () => {
    const [page, line] = await visit();
    const geography = page.waitForResponse(/geography/).then((response) => response.finished());
    await press(page, 'Measure');
    await press(page, 'Height');
    await clickAt(page, [5, 5], [20, 20, 5]);
    await geography;
    line.dropAt(/./);
    const { features } = JSON.parse(await savedText(page, 'Save GeoJSON'));
    assert.equal(features[0].properties.name, 'Height: 5.00 m');
    await page.close();
  });

  for (const file of ['queries_bg.wasm', 'tools/service.js', 'packs/']) {
    test(`at a query's ${file}`, async () => {
      const [page, line] = await visit();
      await press(page, 'Download');
      await press(page, 'Box');
      line.dropAt(new RegExp(file));
      await clickAt(page, [4.75, 4.75], [9.75, 9.75]);
      await outlast(page, line);
      assert.equal(countOf(await saved(page, 'Download LAZ')), 100);
      await page.close();
    });
  }
});

test('settled() rejects while the browser is offline, and resolves once it is not', async () => {
  const page = await open(`${await serve(build(garden(200_000)))}${LIGHT}&controls=false&point-budget=20000`);
  await page.context().setOffline(true);
  await page.evaluate(() => void (viewer.camera = { position: [8, 32, 6], target: [8, 32, 0] }));
  for (let time = 0; time < 2; time++) await assert.rejects(settled(page), /no connection/);
  await page.context().setOffline(false);
  await settled(page);
  assert.deepEqual([await notice(page).count(), await page.evaluate(() => errors.length)], [0, 1]);
  await page.close();
});

test('Save picture waits for points that are on their way, but not for a line that is down', async () => {
  const line = await lineTo(await serve(build(garden(200_000))));
  const page = await open(`${line.url}${LIGHT}&point-budget=20000`, DESKTOP);
  const lookAt = (x) => page.evaluate((x) => void (viewer.camera = { position: [x, 8, 6], target: [x, 8, 0] }), x);
  await press(page, 'Share');
  await button(page, 'Save picture').waitFor();

  const held = [];
  line.fails = (request, response) => held.push(response);
  await lookAt(8);
  const saving = saved(page, 'Save picture');
  await page.getByText('Saving the picture…').waitFor();
  assert.ok(await button(page, 'Save picture').isDisabled());
  line.mend();
  for (const response of held) response.destroy();
  const waited = fs.readFileSync(await saving);
  await settled(page);
  assert.ok(waited.equals(fs.readFileSync(await saved(page, 'Save picture'))));

  await page.evaluate(shortenRetries);
  line.dropAt(/./);
  await lookAt(56);
  await saved(page, 'Save picture');
  await page.getByText('The picture lacks the points').waitFor();
  await page.close();
});

test('Retry mends what waiting cannot', async () => {
  const [line, page] = [await lineTo(yardUrl), await newPage()];
  const files = ['clod.json', 'packs/', 'controls/index.js'];
  line.fails = ({ url }, response) => files.some((file) => url.includes(file)) && response.writeHead(404).end();
  await page.addInitScript(shortenRetries);
  await page.goto(line.url + LIGHT);
  for (const message of [/clod.json was not found/, /\.bin was not found/, /index.js gives HTTP 404/]) {
    await page.getByRole('alert').filter({ hasText: message }).waitFor();
    files.shift();
    await press(page, 'Retry');
  }
  await button(page, 'Measure').waitFor();
  assert.equal(await page.getByRole('alert').count(), 0);
  await page.close();
});

test('progress is seen from the start, and never runs backward', async () => {
  const [line, page] = [await lineTo(await serve(build(garden(400_000)))), await newPage({ ...COARSE, viewport: { width: 720, height: 520 } })];
  const held = {};
  line.fails = ({ url }, response) => url.includes('clod.json') && !held.response && (held.response = response);
  await page.addInitScript(() => {
    Object.assign(window, { shares: [], bars: [] });
    document.addEventListener('progress', ({ detail }) => window.shares.push(detail.loaded / detail.total), true);
    const sample = () => {
      window.bars.push(Number(viewer?.shadowRoot?.querySelector('[role=progressbar]').ariaValueNow ?? 0));
      requestAnimationFrame(sample);
    };
    sample();
  });
  await page.goto(`${line.url}${LIGHT}&point-budget=150000`);
  await page.getByText('Loading… 40%').waitFor();
  held.response.destroy();
  await page.getByRole('button', { name: 'Views' }).waitFor();
  await settled(page);
  for (const [values, end] of await page.evaluate(() => [[window.shares, 1], [window.bars, 100]])) {
    assert.deepEqual(values, values.toSorted((a, b) => a - b));
    assert.ok(new Set(values).size > 2 && values.at(-1) === end, `${values}`);
  }
  await page.close();
});

test('a query fetches damaged bytes again', async () => {
  const line = await lineTo(yardUrl);
  const page = await open(`${line.url}${LIGHT}&controls=false`);
  let damaged = 0;
  line.fails = ({ url, headers }, response) => {
    const [, first, last] = /(\d+)-(\d+)/.exec(headers.range) ?? [];
    if (!first || damaged++ > 0) return false;
    const range = { 'content-range': `bytes ${first}-${last}/${fs.statSync(path.join(yard.site, url)).size}` };
    return response.writeHead(206, range).end(Buffer.alloc(last - first + 1));
  };
  const count = await page.evaluate(async () => {
    const { corridor } = await import('/viewer/tools.js');
    return (await corridor(viewer, { where: 'classification == 6' })).columns.x.length;
  });
  assert.ok(count === 21 * 21 && damaged > 1, `${count} points`);
  await page.close();
});

test("a new build brings the publisher's new overlays, in place of the old", async () => {
  const { folder, site, corners } = buildYard();
  const publish = (title) => {
    const [file, legend] = [path.join(folder, 'change.geojson'), { title, low: 0, high: 1, colors: ['#000000', '#ffffff'] }];
    fs.writeFileSync(file, JSON.stringify({ type: 'Feature', geometry: { type: 'Point', coordinates: corners[0] }, legend }));
    clod('configure', site, '--overlay', file, '--title', title);
  };
  publish('March');
  const page = await open((await serve(site)) + LIGHT, DESKTOP);
  await page.locator('.legend').getByText('March').waitFor();
  publish('April');
  await page.evaluate(() => viewer.refresh());
  await page.locator('.legend').getByText('April').waitFor();
  assert.equal(await page.getByText('March').count(), 0);
  await page.close();
});

describe('after an append', () => {
  let page, append;

  before(async () => {
    const { folder, site } = buildYard();
    let copies = 0;
    append = () => {
      const moved = path.join(folder, `${++copies}.las`);
      const script = 'import laspy, sys; f = laspy.read(sys.argv[1]); f.gps_time += int(sys.argv[3]); f.write(sys.argv[2])';
      python('-c', script, path.join(folder, 'old.las'), moved, `${copies}`);
      clod('build', moved, '-o', site, '--layer', 'old', '--append');
      return (copies + 1) * 81 * 81;
    };
    page = await open((await serve(site)) + LIGHT, DESKTOP);
    await lookDown(page);
  });

  const pointsShown = () => page.evaluate(() => viewer.site.points);

  test('a click shows a point of the new build', async () => {
    const points = append();
    await clickAt(page, [20, 20, 5]);
    await card(page, 'Point').waitFor();
    assert.deepEqual([(await facts(page)).Class, await pointsShown()], ['Building (6)', points]);
  });

  test('a drawing in progress goes on', async () => {
    await press(page, 'Measure');
    await press(page, 'Area');
    await clickAt(page, [5, 5], [35, 5]);
    append();
    assert.equal(await page.evaluate(() => viewer.refresh()), true);
    await settled(page);
    await clickAt(page, [35, 10], [5, 10]);
    await press(page, 'Done');
    await page.getByText('Plan area').waitFor();
    assert.equal((await facts(page))['Plan area'], '150.00 m²');
  });

  test('a download has the new points', async () => {
    await press(page, 'Download');
    await press(page, 'Box');
    await clickAt(page, [4.75, 4.75], [9.75, 9.75]);
    await button(page, 'Download LAZ').waitFor();
    const points = append();
    assert.equal(countOf(await saved(page, 'Download LAZ')), (100 * points) / 81 ** 2);
    assert.deepEqual(await page.evaluate(() => errors), []);
  });
});
