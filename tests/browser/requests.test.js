// How many requests go out at once, how early, and which a repeat visit is spared.

import assert from 'node:assert/strict';
import { once } from 'node:events';
import fs from 'node:fs';
import http2 from 'node:http2';
import path from 'node:path';
import { after, before, test } from 'node:test';

import { ABOVE, build, garden } from './clouds.js';
import { closeAll, mock, newPage, nginx, open, scratch, servePage, set, settled } from './harness.js';
import { USUAL, certificate } from './hosting.js';
import { assertSamePicture, pictureOf } from './pictures.js';

const site = build(garden(240_000));
const { opening } = JSON.parse(fs.readFileSync(path.join(site, 'clod.json'))).layers[0];
const OPENING = `/packs/${opening.pack}.bin bytes=${opening.start}-${opening.end - 1}`;
const LIGHT = '?controls=false&renderer=webgl&lighting=0&quality=high&point-budget=30000';
const TYPES = { '.html': 'text/html', '.js': 'text/javascript', '.wasm': 'application/wasm' };
const NEAR = { position: [8, 32, 6], target: [8, 32, 0] };

/**
 * Serves the site from any folder, with cache headers. `asked` has each GET as its path and range. `meddle` may
 * change an answer, and hold it back with a promise.
 */
async function host(meddle = () => {}, listen = mock) {
  const asked = [];
  const url = await listen(async (request, response) => {
    const { pathname } = new URL(request.url, 'http://site');
    const name = pathname.replace(/^\/other/, '').replace(/\/$/, '/index.html');
    const { range } = request.headers;
    const [, first, last] = /(\d+)-(\d+)/.exec(range) ?? [];
    const file = fs.readFileSync(path.join(site, name));
    const answer = { request, name, file, status: 200, body: file };
    answer.headers = {
      'content-type': TYPES[path.extname(name)] ?? 'application/octet-stream',
      'cache-control': name.endsWith('.bin') ? 'max-age=31536000, immutable' : 'no-cache',
      'access-control-allow-origin': request.headers.origin ?? '*',
      'access-control-allow-credentials': 'true',
      'access-control-allow-headers': 'authorization, range',
      'access-control-max-age': 600,
      etag: '"1"',
    };
    if (first) {
      Object.assign(answer, { status: 206, body: file.subarray(+first, +last + 1) });
      answer.headers['content-range'] = `bytes ${first}-${last}/${file.length}`;
    }
    if (request.method === 'GET') asked.push(range ? `${pathname} ${range}` : pathname);
    await meddle(answer);
    response.writeHead(answer.status, answer.headers).end(answer.body);
  });
  return { url, asked, takeRanges: () => asked.splice(0).filter((it) => it.includes('/packs/')) };
}

const secureServers = [];

async function overHttp2(handle) {
  const { key, cert } = certificate();
  const server = http2.createSecureServer({ key: fs.readFileSync(key), cert: fs.readFileSync(cert) }, handle);
  secureServers.push(server);
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return `https://127.0.0.1:${server.address().port}/`;
}

/** The ranges in storage, as URL, start and end. The viewer writes at rest, or when it leaves a site. */
const storedKeys = (page) =>
  page.evaluate(async () => {
    const resultOf = (request) => new Promise((resolve) => (request.onsuccess = () => resolve(request.result)));
    if ((await indexedDB.databases()).length === 0) return [];
    const database = await resultOf(indexedDB.open('clod-viewer'));
    // It waits for the writes that began before it.
    const keys = await resultOf(database.transaction('ranges').objectStore('ranges').getAllKeys());
    database.close();
    return keys;
  });

async function until(holds) {
  for (const end = Date.now() + 60_000; !(await holds()); await new Promise((wake) => setTimeout(wake, 20))) {
    assert.ok(Date.now() < end, `never came true: ${holds}`);
  }
}

let page, reference;

const leave = (where = page) => where.evaluate(() => viewer.removeAttribute('src'));

/** Opens a site anew in the one page, which spares compiling the engine again. */
const visit = async (src, properties = {}, where = page) => {
  await leave(where);
  return set(where, { src, headers: {}, crossOrigin: null, pointBudget: 30_000, camera: ABOVE, ...properties });
};

const assertUsualPicture = async (where = page) => assertSamePicture(await pictureOf(where), reference, 0);

before(async () => {
  const { url } = await host();
  page = await open(url + LIGHT, { ignoreHTTPSErrors: true });
  await visit(url);
  reference = await pictureOf(page);
});
after(async () => {
  await closeAll();
  for (const server of secureServers) server.close();
});

for (const [protocol, listen, wanted] of [['HTTP/1.1', mock, 5], ['HTTP/2', overHttp2, 7]]) {
  test(`${wanted} ranges of one pack are on their way at once over ${protocol}`, async () => {
    const held = [];
    let isHolding = false;
    const hold = (answer) => new Promise((go) => held.push({ ...answer, go }));
    const { url, takeRanges } = await host((answer) => isHolding && hold(answer), listen);
    await visit(url);
    isHolding = true;
    // It wants the start of many blocks.
    const loading = set(page, { pointBudget: 100_000, camera: { position: [32, 32, 60], target: [32, 32, 0] } });
    await until(() => held.some(({ name }) => held.filter((it) => it.name === name).length >= wanted));
    isHolding = false;
    for (const { go } of held) go();
    await loading;
    // A second try, after a first has stalled, gets past the cache's lock in any case.
    const ranges = takeRanges();
    assert.deepEqual(ranges, [...new Set(ranges)]);
  });
}

test('both workers are asked for with the first picture, and not after some other answer', async () => {
  const isWorker = (name) => name.endsWith('/worker.js');
  const { url, asked } = await host(async ({ name, request }) => {
    const isFirst = /html|clod|engine/.test(name) || `${name} ${request.headers.range}` === OPENING;
    if (!isFirst && !isWorker(name)) await until(() => asked.filter(isWorker).length === 2);
  });
  const visitor = await open(url + LIGHT);
  await until(() => visitor.workers().length === 2);
  await visitor.close();
});

for (const [where, isOwn] of [["a site's own page", true], ["another's page", false]]) {
  test(`${where} asks for the manifest and the opening while the engine is held back, and for nothing twice`, async () => {
    const { url, asked } = await host(async ({ name }) => {
      const waits = name.endsWith('.wasm') || (isOwn && name === '/clod.json');
      if (waits) await until(() => [OPENING, '/clod.json', '/viewer/engine_bg.wasm'].every((it) => asked.includes(it)));
    });
    const html = `<script type="module" src="${url}clod-viewer.js"></script><clod-viewer src="${url}" renderer="webgl" point-budget="9000"></clod-viewer>`;
    const elsewhere = await servePage(html);
    const visitor = await open(isOwn ? url + LIGHT : elsewhere);
    // Each worker imports its scripts itself, and this host lets nothing be cached.
    const own = asked.filter((name) => !asked.includes('/viewer/decoder/worker.js') || !/(worker|engine)\.js$/.test(name));
    assert.deepEqual([own, visitor.problems], [[...new Set(own)], []]);
    await visitor.close();
  });
}

test('a repeat visit asks for no points, though its requests are cut differently, and a second site has its own', async () => {
  const { url, takeRanges } = await host();
  for (const pointBudget of [2000, 8000, 15_000]) await visit(url, { pointBudget });
  await set(page, { pointBudget: 30_000, color: 'gps_time' });
  await set(page, { color: null });
  const first = takeRanges();
  assert.ok(first.length > 3 && new Set(first).size === first.length, `${first}`);

  await visit(url, { color: 'gps_time' });
  await set(page, { color: null });
  await assertUsualPicture();
  assert.deepEqual(takeRanges(), []);
  await set(page, { camera: NEAR });
  assert.ok(takeRanges().length > 0);
  await visit(`${url}other/`);
  assert.ok(takeRanges().includes(`/other${OPENING}`));
});

test('behind nginx a second tab is served from storage, on an insecure origin too', async () => {
  const log = path.join(scratch(), 'log');
  const url = await nginx(site, `${USUAL} access_log "${log}";`);
  const ranges = () => fs.readFileSync(log, 'utf8').match(/GET \S*\/packs/g).length;
  // The proxy is that nginx, so the name is never looked up.
  const context = await page.context().browser().newContext({ viewport: page.viewportSize(), proxy: { server: url } });
  const openTab = async () => {
    const tab = await context.newPage();
    await tab.goto(`http://lan.invalid/${LIGHT}`);
    await tab.evaluate(() => customElements.whenDefined('clod-viewer').then(() => document.querySelector('clod-viewer').settled()));
    return tab;
  };
  const tab = await openTab();
  assert.equal(await tab.evaluate(() => isSecureContext), false);
  const count = ranges();
  await until(async () => (await storedKeys(tab)).length === count);
  const picture = await pictureOf(tab);
  assertSamePicture(await pictureOf(await openTab()), picture, 0);
  assert.equal(ranges(), count);
  await context.close();
});

test('a whole pack from a host that ignores Range is stored', async () => {
  const { url, takeRanges } = await host((answer) => Object.assign(answer, { status: 200, body: answer.file }));
  await visit(url, { pointBudget: 2000 });
  takeRanges();
  await visit(url);
  await assertUsualPicture();
  assert.deepEqual(takeRanges(), []);
});

test('a damaged range in storage is fetched again, once', async () => {
  const { url, takeRanges } = await host();
  await visit(url);
  await leave();
  const keys = (await storedKeys(page)).filter(([pack]) => pack.startsWith(url));
  await page.evaluate(async (keys) => {
    const opened = indexedDB.open('clod-viewer');
    await new Promise((resolve) => (opened.onsuccess = resolve));
    const ranges = opened.result.transaction('ranges', 'readwrite').objectStore('ranges');
    keys.forEach((key, at) => ranges.put(new Blob([new Uint8Array(at === 0 ? 9 : key[2] - key[1])]), key));
    opened.result.close();
  }, keys);
  for (const isDamaged of [true, false]) {
    takeRanges();
    await visit(url);
    await assertUsualPicture();
    assert.equal(takeRanges().length > 0, isDamaged);
  }
  assert.deepEqual(await page.evaluate(() => errors), []);
});

test('nothing of a private site is stored', async () => {
  const marked = (value) => (answer) => (answer.headers['cache-control'] = value);
  await leave();
  const before = await storedKeys(page);
  for (const [address, properties, meddle] of [
    [(url) => url, { headers: { Authorization: 'Bearer 1' } }],
    [(url) => url, { crossOrigin: 'use-credentials' }],
    [(url) => `${url}?signature=1`],
    [(url) => url.replace('//', '//ann:secret@')],
    [(url) => url, {}, marked('private, max-age=31536000')],
    [(url) => url, {}, marked('no-store')],
  ]) {
    const { url } = await host(meddle);
    await visit(address(`${url}clod.json`), { pointBudget: 2000, ...properties });
    await leave();
    assert.deepEqual(await storedKeys(page), before);
  }
});

test("nor of one behind a cookie on the page's own origin, whose host does not say so", async () => {
  let refusals = 0;
  const { url } = await host((answer) => {
    if (answer.request.headers.cookie === 'pass=yes') return;
    refusals++;
    Object.assign(answer, { status: 200, headers: { 'content-type': 'text/html' }, body: 'Sign in' });
  });
  const visitor = await newPage();
  await visitor.context().addCookies([{ name: 'pass', value: 'yes', url }]);
  await visitor.goto(url + LIGHT);
  await until(() => refusals > 0);
  await settled(visitor);
  await set(visitor, { camera: NEAR });
  await leave(visitor);
  assert.deepEqual([await storedKeys(visitor), refusals], [[], 1]);
  await visitor.close();
});

test('storage that is refused, stuck or full costs no picture', async () => {
  const { url } = await host();
  const visitor = await open(url + LIGHT);
  const breakStorage = (how) =>
    visitor.evaluate(async (how) => {
      // That closes the viewer's connection.
      const deleting = indexedDB.deleteDatabase('clod-viewer');
      await new Promise((resolve) => (deleting.onsuccess = resolve));
      indexedDB.open = () => (how === 'stuck' ? {} : document.createElement('?'));
    }, how);
  const devtools = await visitor.context().newCDPSession(visitor);
  await devtools.send('Storage.overrideQuotaForOrigin', { origin: new URL(url).origin, quotaSize: 1 });
  await visit(`${url}other/`, {}, visitor);
  await assertUsualPicture(visitor);
  for (const how of ['refused', 'stuck']) {
    await breakStorage(how);
    await visit(url, {}, visitor);
    await assertUsualPicture(visitor);
    assert.deepEqual(visitor.problems, []);
    if (how === 'refused') await visitor.reload().then(() => settled(visitor));
  }
  await visitor.close();
});

test('two writers keep to 256 MB between them, and the longest unused range goes first', async () => {
  const source = fs.readFileSync(new URL('../../www/element/storage.js', import.meta.url));
  const visitor = await newPage();
  await visitor.goto(await mock((_, response) => response.writeHead(200, { 'content-type': 'text/javascript' }).end(source)));
  await visitor.evaluate(async () => {
    const [one, other] = await Promise.all(['/a', '/b'].map(async (copy) => new (await import(copy)).StoredRanges('packs/')));
    // Its key says what a range costs.
    const keep = (storage, name) => (storage.keep([`packs/${name}`, 0, 60e6], new Uint8Array(5)), storage.flush());
    for (const name of 'abcd') await keep(one, name).then(() => new Promise((wake) => setTimeout(wake, 2)));
    await one.read(['packs/a', 0, 5]);
    await Promise.all([keep(one, 'e'), keep(other, 'e'), keep(other, 'f')]);
  });
  assert.deepEqual((await storedKeys(visitor)).map(([name]) => name.at(-1)), [...'adef']);
  await visitor.close();
});
