// The recipes of docs/private-sites.md, run as they are written.

import assert from 'node:assert/strict';
import fs from 'node:fs';
import path from 'node:path';
import { after, test } from 'node:test';

import { DESKTOP, button, press } from './actions.js';
import { closeAll, mock, newPage, nginx, scratch, settled } from './harness.js';
import { blocks } from './hosting.js';
import { buildYard, clickAt, lookDown } from './yard.js';

const [USUAL] = blocks('publishing.md', 'nginx');
const [PASSWORD, PASSWORD_ELSEWHERE, COOKIE_ELSEWHERE] = blocks('private-sites.md', 'nginx');
const [PASSWORD_PAGE, COOKIE_PAGE] = blocks('private-sites.md', 'html');
const SIGNED_IN = 'location = /signed-in { if ($cookie_pass = yes) { return 204; } return 401; }';

const root = scratch();
fs.cpSync(buildYard().site, path.join(root, 'private/site'), { recursive: true });
fs.writeFileSync(path.join(root, 'passwords'), 'ann:{PLAIN}secret\nbo:{PLAIN}sécr@t\n');
const pack = `private/site/packs/${fs.readdirSync(path.join(root, 'private/site/packs'))[0]}`;

after(closeAll);

const host = (recipe) => nginx(root, USUAL + recipe.replace('/etc/nginx', root) + SIGNED_IN);

/** A page on one origin that embeds the site on another. */
async function embed(recipe, html) {
  const home = await mock((_, response) => {
    const body = html.replaceAll(/https:(\/\/(?:.*@)?)example.org\//g, (_, start) => url.replace('//', start));
    response.writeHead(200, { 'content-type': 'text/html' }).end(`<body style="margin: 0">${body.replace(' controls', ' controls renderer="webgl"')}`);
  });
  const url = await host(recipe.replace('https://app.example.org', home.slice(0, -1)));
  const page = await newPage(DESKTOP);
  await page.context().addCookies([{ name: 'pass', value: 'yes', url }]);
  await page.goto(home);
  return { page, url };
}

/** Uses the picture, the controls and a query, and makes sure that strangers cannot. */
async function assertWorksPrivately(page, url) {
  await settled(page);
  await lookDown(page);
  await press(page, 'Download');
  await press(page, 'Box');
  await clickAt(page, [5, 5], [35, 30]);
  await button(page, 'Download LAZ').waitFor();
  assert.deepEqual(await page.evaluate(() => [errors, viewer.site.url]), [[], `${url}private/site/clod.json`]);
  assert.deepEqual(page.problems.filter((text) => !/CORS|ERR_FAILED|401|favicon|404/.test(text)), []);

  for (const file of [pack, 'private/site/clod.json', 'private/site/poster.jpg']) {
    assert.equal((await fetch(url + file)).status, 401);
  }
  const { headers } = await fetch(url + pack, { headers: { authorization: `Basic ${btoa('ann:secret')}`, cookie: 'pass=yes' } });
  assert.equal(headers.get('cache-control'), 'private, max-age=31536000, immutable');
}

test('a link with a password opens the site, and the password goes no further', async () => {
  const [url, page] = [await host(PASSWORD), await newPage(DESKTOP)];
  await page.context().grantPermissions(['clipboard-read', 'clipboard-write']);
  await page.goto(`${url.replace('//', '//ann:secret@')}private/site/?renderer=webgl`);
  await assertWorksPrivately(page, url);
  await page.waitForFunction(() => location.hash.includes('top'));
  await press(page, 'Share');
  await press(page, 'Copy link');
  await page.getByText('Copied').waitFor();
  assert.ok((await page.evaluate(() => navigator.clipboard.readText())).startsWith(`${url}private/site/`));
  await page.close();
});

test('a password works from another origin, and no message shows a wrong one', async () => {
  const { page, url } = await embed(PASSWORD_ELSEWHERE, PASSWORD_PAGE);
  await assertWorksPrivately(page, url);
  const visit = (src) => page.evaluate((src) => ((viewer.src = src), viewer.settled()), src);
  await visit(`${url.replace('//', '//bo:sécr@t@')}private/site`);
  for (const [src, message] of [
    [`${url.replace('//', '//ann:hunter2@')}private/site`, /HTTP 401/],
    ['http://ann:hunter2/@127.0.0.1/site', /not the address/],
  ]) {
    await assert.rejects(visit(src), message);
    assert.doesNotMatch(await page.getByRole('alert').innerText(), /hunter2/);
  }
  await page.close();
});

for (const [code, recipe, html] of [
  ['open to all', COOKIE_ELSEWHERE, COOKIE_PAGE],
  ['private too', COOKIE_ELSEWHERE.replace(/location ~.*/, ''), COOKIE_PAGE.replace('<script', '<script crossorigin="use-credentials"')],
]) {
  test(`a cookie works from another origin, with code that is ${code}`, async () => {
    const { page, url } = await embed(recipe, html);
    await assertWorksPrivately(page, url);
    await page.close();
  });
}

test('a refusal by CORS names what is missing, and not the header that is there', async () => {
  const blamed = async (recipe, html) => {
    const { page } = await embed(recipe, html);
    const message = await page.getByRole('alert').innerText();
    await page.close();
    return message;
  };
  const [preflight, wildcard] = await Promise.all([
    blamed(PASSWORD_ELSEWHERE.replace(/if \(.*/, ''), PASSWORD_PAGE),
    blamed(COOKIE_ELSEWHERE.replace('https://app.example.org', '*'), COOKIE_PAGE),
  ]);
  assert.match(preflight, /OPTIONS request with no password/);
  assert.match(wildcard, /\* does not count with cookies/);
  assert.doesNotMatch(preflight + wildcard, /send an Access-Control-Allow-Origin/);
});

test('a request waits for as long as the password dialog is open', async () => {
  const url = await host(PASSWORD.replace('/private/', '/private/site/packs/'));
  const page = await newPage();
  const browser = await page.context().newCDPSession(page);
  const dialogs = [];
  browser.on('Fetch.requestPaused', ({ requestId }) => browser.send('Fetch.continueRequest', { requestId }));
  browser.on('Fetch.authRequired', ({ requestId }) => dialogs.push(requestId));
  await browser.send('Fetch.enable', { handleAuthRequests: true });
  await page.goto(`${url}private/site/?controls=false&renderer=webgl`);
  while (dialogs.length === 0) await page.waitForTimeout(50);
  // Longer than the viewer waits for a host that says nothing.
  await page.waitForTimeout(4000);
  assert.equal(dialogs.length, 1);
  const authChallengeResponse = { response: 'ProvideCredentials', username: 'ann', password: 'secret' };
  await browser.send('Fetch.continueWithAuth', { requestId: dialogs[0], authChallengeResponse });
  assert.ok((await settled(page)).pointsDrawn > 3000);
  await page.close();
});
