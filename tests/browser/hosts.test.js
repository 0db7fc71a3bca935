// Hosts that are flaky, set up wrongly or private.

import assert from 'node:assert/strict';
import fs from 'node:fs';
import path from 'node:path';
import { after, before, test } from 'node:test';
import { pathToFileURL } from 'node:url';

import { ABOVE, GRASS, ROOF, build, garden, plain } from './clouds.js';
import { closeAll, mock, newPage, nginx, open, scratch, serve, set, shortenRetries } from './harness.js';
import { assertColors, assertSamePicture, pictureOf } from './pictures.js';

const site = build(garden(120_000));
let page, reference;

/** Shows another site in the one page, which spares compiling the engine again. */
const visit = (src, properties = {}) =>
  page
    .evaluate(() => (errors.length = 0))
    .then(() => set(page, { src, headers: {}, crossOrigin: null, ...properties, camera: ABOVE }));

before(async () => {
  const url = await serve(site);
  page = await open(`${url}?controls=false&renderer=webgl&point-budget=25000&quality=high&lighting=0`);
  await page.evaluate(shortenRetries);
  await visit(url);
  reference = await pictureOf(page);
});
after(closeAll);

/** A host of the site that lets `meddle(answer, response, count)` change each answer, or return true to take over. */
function host(meddle) {
  let count = 0;
  return mock((request, response) => {
    const answer = { name: request.url, status: 200, headers: { 'access-control-allow-origin': '*' } };
    answer.body = answer.file = fs.readFileSync(path.join(site, request.url.replace(/\/$/, '/clod.json')));
    const [, first, last] = /(\d+)-(\d+)/.exec(request.headers.range) ?? [];
    if (first) Object.assign(answer, { status: 206, body: answer.file.subarray(+first, +last + 1), isPack: true });
    if (meddle(answer, response, count++) !== true) response.writeHead(answer.status, answer.headers).end(answer.body);
  });
}

const half = ({ body }) => body.subarray(0, body.length >> 1);

const FLAKY = {
  'ignores Range': (answer) => Object.assign(answer, { status: 200, body: answer.file }),
  'fails one request in four': (answer, _, count) =>
    count % 4 === 0 && Object.assign(answer, { status: 503, body: '' }),
  'drops connections': (_, response, count) => count % 3 === 1 && !!response.destroy(),
  'cuts bodies': (answer, _, count) => count % 3 === 1 && Object.assign(answer, { body: half(answer) }),
  'flips a byte once': (answer, _, count) => count === 2 && (answer.body[9] ^= 1),
  'stalls in a body': (answer, response, count) => {
    if (count === 2) response.writeHead(answer.status, answer.headers).write(half(answer));
    return count === 2;
  },
};

for (const [habit, meddle] of Object.entries(FLAKY)) {
  test(`a host that ${habit} gives the same picture`, async () => {
    const { bytesFetched } = await visit(await host(meddle));
    assertSamePicture(await pictureOf(page), reference, 0);
    assert.deepEqual(await page.evaluate(() => errors), []);
    const stored = fs
      .readdirSync(`${site}/packs`)
      .reduce((sum, name) => sum + fs.statSync(`${site}/packs/${name}`).size, 0);
    assert.ok(bytesFetched < stored * 1.5, `${bytesFetched} bytes of ${stored}`);
  });
}

const PAGE = '<!DOCTYPE html><title>Sign in</title>';

const BROKEN = {
  damaged: [/packs\/\w+\.bin is damaged/, (answer) => answer.isPack && answer.body.fill(0)],
  cors: [/Access-Control-Allow-Origin/, (answer) => (answer.headers = {})],
  html: [
    /HTML page in place of packs/,
    (answer) => answer.isPack && Object.assign(answer, { status: 200, body: PAGE }),
  ],
  version: [/format version 99/, (answer) => (answer.body = '{"clod": 99}')],
  missing: [/packs\/\w+\.bin was not found/, (answer) => answer.isPack && (answer.status = 404)],
  network: [/HTTP 400/, (answer) => (answer.status = 400)],
};

async function assertFails(visiting, code, message) {
  await assert.rejects(visiting, message);
  assert.match(await page.getByRole('alert').innerText(), message);
  assert.deepEqual(await page.evaluate(() => errors.map((error) => error.code)), [code]);
}

for (const [code, [message, meddle]] of Object.entries(BROKEN)) {
  test(`the error "${code}" has its own message and event`, async () =>
    assertFails(visit(await host(meddle)), code, message));
}

test('a page that is opened as a file says what to do', async () => {
  const local = await newPage();
  await local.goto(pathToFileURL(path.join(site, 'index.html')).href);
  assert.match(await local.locator('body').innerText(), /file:\/\/.*clod view/s);
  await local.close();
  await assertFails(visit(pathToFileURL(path.join(site, 'clod.json')).href), 'file', /file:\/\/ address/);
});

test('a site that is rebuilt in mid-view is reloaded', async () => {
  const changing = build(garden(200_000));
  await visit(await serve(changing));
  fs.rmSync(changing, { recursive: true });
  build(
    plain(5000, 64, () => ({ rgb: ROOF })),
    { site: changing },
  );
  await set(page, { camera: { position: [8, 32, 6], target: [8, 32, 0] } });
  await assertColors(page, [[8, 32, 0], ROOF]);
  assert.deepEqual(await page.evaluate(() => [viewer.site.points, errors]), [5000, []]);
});

test('a private site takes a header, a signed query or a cookie, and explains a refusal', async () => {
  const passwords = path.join(scratch(), 'passwords');
  fs.writeFileSync(passwords, 'surveyor:{PLAIN}secret\n');
  const cors = `add_header Access-Control-Allow-Origin $http_origin always;
    add_header Access-Control-Allow-Credentials true always; add_header Access-Control-Allow-Headers "authorization, range" always;
    if ($request_method = OPTIONS) { return 204; }`;
  const basic = await nginx(site, `${cors} auth_basic survey; auth_basic_user_file "${passwords}";`);
  const signed = await nginx(site, `${cors} if ($args != "sig=a%2Bb") { return 403; }`);
  const cookie = await nginx(site, `${cors} if ($cookie_pass != yes) { return 403; }`);

  await assertFails(visit(basic), 'denied', /private \(HTTP 401\)/);
  await assertFails(visit(`${signed}clod.json?sig=old`), 'denied', /refused \(HTTP 403\)/);
  await page.context().addCookies([{ name: 'pass', value: 'yes', url: cookie }]);
  const headers = { Authorization: `Basic ${btoa('surveyor:secret')}` };
  for (const way of [
    [cookie, { crossOrigin: 'use-credentials' }],
    [`${signed}clod.json?sig=a%2Bb`, { headers }],
    [basic, { headers }],
  ]) {
    await visit(...way);
    await assertColors(page, [[8, 32, 0], GRASS]);
  }

  const seen = [];
  const elsewhere = await mock((request, response) => {
    seen.push([request.url, request.headers.authorization, request.headers.cookie]);
    response.writeHead(200, { 'access-control-allow-origin': '*' }).end();
  });
  await visit(`${signed}clod.json?sig=a%2Bb`, { headers, crossOrigin: 'use-credentials' });
  await page.evaluate((url) => viewer.read(url).then(({ length }) => length), `${elsewhere}search`);
  assert.deepEqual(seen, [['/search', undefined, undefined]]);
});

const OPEN_TO_HEADERS = { 'access-control-allow-origin': '*', 'access-control-allow-headers': '*' };

test('a header of its own is not passed on by a redirect', async () => {
  const seen = [];
  const elsewhere = await mock((request, response) => {
    seen.push(request.method);
    response.writeHead(200, OPEN_TO_HEADERS).end();
  });
  const moved = await mock((request, response) => {
    // The viewer asks without its headers when it wants to tell a refusal from a dead network.
    const status = request.headers['x-key'] ? 307 : 204;
    response.writeHead(status, { ...OPEN_TO_HEADERS, location: elsewhere }).end();
  });
  await assert.rejects(visit(moved, { headers: { 'X-Key': 'secret' } }));
  assert.deepEqual(seen, []);
});

test('a token that runs out in mid-view can be renewed', async () => {
  let token = 'old';
  const guarded = await host((answer, { req }) => {
    answer.headers = OPEN_TO_HEADERS;
    if (req.method === 'OPTIONS') return;
    if (req.headers['x-token'] !== token) answer.status = 401;
    else if (answer.isPack) token = 'new';
  });
  await assertFails(visit(guarded, { headers: { 'X-Token': 'old' } }), 'denied', /HTTP 401/);
  await set(page, { headers: { 'X-Token': 'new' } });
  assertSamePicture(await pictureOf(page), reference, 0);
});

test('the engine itself comes through a host that refuses each first request', async () => {
  const asked = new Set();
  const flaky = await mock((request, response) => {
    const name = new URL(request.url, 'http://site').pathname;
    const isRefused = name.includes('engine') && !asked.has(name) && asked.add(name);
    const type = { '.html': 'text/html', '.js': 'text/javascript' }[path.extname(name)] ?? 'application/octet-stream';
    response.writeHead(isRefused ? 503 : 200, { 'content-type': type }).end(fs.readFileSync(path.join(site, name)));
  });
  const visitor = await open(`${flaky}index.html?controls=false&renderer=webgl&point-budget=5000`);
  assert.deepEqual([asked.size, await visitor.evaluate(() => errors)], [2, []]);
  await visitor.close();
});
