// The page that `clod app` writes, in a sub-folder of a plain host and under a strict CSP.

import assert from 'node:assert/strict';
import fs from 'node:fs';
import path from 'node:path';
import { after, before, test } from 'node:test';

import { nameOf, splitQuery } from '../../www/app/addresses.js';
import { GRASS, build, garden } from './clouds.js';
import { COARSE, clod, closeAll, mock, newPage, nginx, scratch, settled } from './harness.js';
import { pictureOf, shareOf } from './pictures.js';

const POINTS = 2000;
const SIGNATURE = '?expires=9&signature=a%2Bb/c+d%3D&color=height';
const PASSWORD = 'Basic ' + btoa('ann:s3cret');

let app, data, files;

before(async () => {
  const [root, site] = [scratch(), build(garden(POINTS))];
  files = scratch();
  for (const name of ['garden.copc.laz', 'garden.laz']) clod('query', site, '-o', path.join(files, name));
  clod('app', path.join(root, 'maps', 'lidar'));
  fs.cpSync(site, path.join(root, 'maps', 'lidar', 'park'), { recursive: true });
  const policy = "default-src 'none'; script-src 'self' 'wasm-unsafe-eval'; style-src 'self'; img-src 'self'; connect-src http:";
  const host = await nginx(
    root,
    `add_header Content-Security-Policy "${policy}";
     location ~ \\.css$ { default_type text/css; } location ~ \\.svg$ { default_type image/svg+xml; }`,
  );
  app = `${host}maps/lidar/?renderer=webgl`;

  const copc = fs.readFileSync(path.join(files, 'garden.copc.laz'));
  data = await mock(({ method, url, headers }, response) => {
    response.setHeader('access-control-allow-origin', '*').setHeader('access-control-allow-headers', 'authorization, range');
    if (method === 'OPTIONS') return response.end();
    const isAllowed = ['/garden.copc.laz', `/signed.copc.laz${SIGNATURE}`].includes(url);
    if (!isAllowed && headers.authorization !== PASSWORD) return response.writeHead(404).end();
    const [, first, last] = /(\d+)-(\d*)/.exec(headers.range ?? '0-');
    const part = copc.subarray(+first, last ? +last + 1 : undefined);
    response.writeHead(206, { 'content-range': `bytes ${first}-${+first + part.length - 1}/${copc.length}` }).end(part);
  });
});
after(closeAll);

const field = (page) => page.getByRole('textbox', { name: 'Address of a point cloud' });
const startScreen = (page) => page.getByRole('heading', { name: 'Open a point cloud' });
const srcOf = (page) => new URL(page.url()).searchParams.get('src');

async function visit(url, options) {
  const page = await newPage({ ...COARSE, viewport: { width: 320, height: 240 }, ...options });
  page.setDefaultTimeout(30_000);
  await page.goto(url);
  return page;
}

async function enter(page, address) {
  await field(page).fill(address);
  await field(page).press('Enter');
}

/** Drags files or folders from the disk onto the page. */
async function drop(page, ...paths) {
  const session = await page.context().newCDPSession(page);
  const data = { items: [], files: paths, dragOperationsMask: 1 };
  for (const type of ['dragEnter', 'dragOver', 'drop']) {
    await session.send('Input.dispatchDragEvent', { type, x: 160, y: 120, data });
  }
}

async function assertShows(page, name) {
  await page.getByRole('application', { name, exact: true }).waitFor();
  await settled(page);
  assert.equal(await page.title(), `${name} – Point cloud viewer`);
  assert.equal(await page.evaluate(() => viewer.site.points), POINTS);
}

const assertSeesGrass = async (page) => assert.ok(shareOf(await pictureOf(page), GRASS) > 0.01);

test('an address in the query may be escaped or not, and gives a name', () => {
  const signed = `https://a.org/b.copc.laz${SIGNATURE}`;
  for (const [search, src, others] of [
    [`?${new URLSearchParams({ src: signed, quality: 'low' })}`, signed, 'quality=low'],
    [`?quality=low&src=${signed}`, signed, 'quality=low'],
    ['?src=https://a.org/b+c%23d/ept.json&quality=low', 'https://a.org/b+c%23d/ept.json', 'quality=low'],
    ['?src=https://a.org/b.vpc%3Fkey%3D1', 'https://a.org/b.vpc?key=1', ''],
    ['?src=my%20site', 'my site', ''],
    ['?nosrc=1', '', 'nosrc=1'],
  ]) {
    const found = splitQuery(search);
    assert.deepEqual([found.src, `${found.others}`], [src, others]);
  }
  globalThis.location = { href: 'https://app.org/' };
  const addresses = ['https://a.org/Den%20Haag/ept.json?key=1', 'https://a.org/clod.json', 's3://bucket/100%/', 'b.copc.laz'];
  assert.deepEqual(addresses.map(nameOf), ['Den Haag', 'a.org', '100%', 'b.copc.laz']);
});

test('?src= opens a signed address on another origin, and the field, Back and reload follow each other', async () => {
  const signed = `${data}signed.copc.laz${SIGNATURE}`;
  const page = await visit(`${app}&src=${signed}`);
  await assertShows(page, 'signed.copc.laz');
  await assertSeesGrass(page);
  assert.equal(srcOf(page), signed);

  const camera = { position: [10, -20, 60], target: [30, 30, 0] };
  await page.getByRole('button', { name: 'Share' }).waitFor();
  await page.evaluate((camera) => void (viewer.camera = camera), camera);
  await page.waitForURL(/#view=10,/);
  await enter(page, 'park/');
  await assertShows(page, 'park');
  assert.equal(page.url(), `${app}&src=park%2F`);
  assert.notDeepEqual(await page.evaluate(() => viewer.camera), camera);

  for (const step of ['goBack', 'reload']) {
    await page[step]();
    await assertShows(page, 'signed.copc.laz');
    await page.waitForFunction(() => viewer.camera.position[2] === 60);
    assert.equal(await field(page).inputValue(), signed);
  }
  assert.deepEqual(page.problems, []);
  await page.close();
});

test('a wrong address can be corrected, text stays text, and a password stays out of sight', async () => {
  const page = await visit(app);
  // The page preloads that one small module.
  assert.deepEqual(page.requested.filter((url) => url.includes('/viewer/') && !url.endsWith('/viewer/foreign/index.js')), []);
  for (const wrong of ['javascript:alert(1)', 'https://ann:s3/cret@127.0.0.1/']) {
    await enter(page, wrong);
    await page.getByRole('alert').getByText('not a web address').waitFor();
    assert.equal(page.url(), app);
  }

  await enter(page, `${data}<img src=x>.copc.laz`);
  await page.getByRole('alert').getByText('404').waitFor();
  assert.equal(await page.title(), '<img src=x>.copc.laz – Point cloud viewer');
  assert.ok(await field(page).evaluate((it) => it === document.activeElement && it.ariaInvalid === 'true'));

  await enter(page, `${data.replace('//', '//ann:s3cret@')}private.copc.laz`);
  await assertShows(page, 'private.copc.laz');
  assert.deepEqual([srcOf(page), await field(page).inputValue()], Array(2).fill(`${data}private.copc.laz`));
  assert.doesNotMatch(await page.evaluate(() => JSON.stringify([document.URL, history.state])), /s3cret/);

  await page.evaluate(() => history.go(-2));
  await startScreen(page).waitFor();
  assert.equal(await page.title(), 'Point cloud viewer');
  await page.close();
});

test('files are picked or dropped, and nothing is uploaded', async () => {
  const page = await visit(`${app}&src=${data}garden.copc.laz#view=10,-20,60,30,30,0`);
  await assertShows(page, 'garden.copc.laz');
  const requests = [];
  page.context().on('request', (request) => requests.push(request));

  const [laz, copc, notes, bad] = ['garden.laz', 'garden.copc.laz', '<b>.txt', 'bad.laz'].map((name) => path.join(files, name));
  for (const file of [notes, bad]) fs.writeFileSync(file, 'no points '.repeat(100));
  for (const [paths, advice] of [
    [[laz, copc], 'one file at a time'],
    [[files], 'A folder cannot be opened'],
    [[notes], '“<b>.txt” is not a LAS or LAZ file'],
  ]) {
    await drop(page, ...paths);
    await page.getByRole('alert').getByText(advice).waitFor();
  }
  await assertShows(page, 'garden.copc.laz');

  await drop(page, laz);
  await assertShows(page, 'garden.laz');
  await assertSeesGrass(page);
  assert.equal(page.url(), app);
  assert.deepEqual(page.problems, []);

  await drop(page, bad);
  await page.locator('clod-viewer').getByRole('alert').getByText('bad.laz').waitFor();
  await page.goBack();
  await assertShows(page, 'garden.laz');

  await page.reload();
  await startScreen(page).waitFor();
  const chooser = page.waitForEvent('filechooser');
  for (const key of ['Tab', 'Tab', 'Enter']) await page.keyboard.press(key);
  await (await chooser).setFiles(copc);
  await assertShows(page, 'garden.copc.laz');
  await assertSeesGrass(page);

  const isOwnFile = (request) => request.method() === 'GET' && request.url().startsWith(new URL('.', app));
  assert.deepEqual(requests.filter((it) => !isOwnFile(it)).map((it) => it.url()), []);
  await page.close();
});

test('on a phone everything fits, and the bar covers no control', async () => {
  const page = await visit(app, { viewport: { width: 320, height: 568 }, hasTouch: true, isMobile: true });
  const fits = () => page.locator('html').evaluate((it) => it.scrollWidth <= 320 && it.scrollHeight <= 568);
  assert.ok(await fits());
  await field(page).fill('park');
  await page.getByRole('button', { name: 'Open' }).tap();
  await page.getByRole('button', { name: 'Share' }).waitFor();
  const [bar, picture] = [await page.getByRole('banner').boundingBox(), await page.locator('clod-viewer').boundingBox()];
  assert.ok(bar.height < 48 && picture.y === bar.height && picture.y + picture.height === 568 && (await fits()));

  await field(page).tap();
  await page.keyboard.insertText(`${data}garden.copc.laz`);
  await page.getByRole('button', { name: 'Open' }).tap();
  await assertShows(page, 'garden.copc.laz');
  assert.deepEqual(page.problems, []);
  await page.close();
});
