// The element in an article: whose the gestures are, and what it takes for an address.

import assert from 'node:assert/strict';
import fs from 'node:fs';
import { after, before, test } from 'node:test';

import { Address } from '../../www/element/address.js';
import { ABOVE, build, garden } from './clouds.js';
import { COARSE, closeAll, newPage, scratch, serve, servePage, set, settled } from './harness.js';

let url;

before(async () => (url = await serve(build(garden(4000), { flags: ['--attribution', '<b>Survey</b> of 2024'] }))));
after(closeAll);

async function article(embedding, options, headers = {}) {
  const html = `<!doctype html><meta name="viewport" content="width=device-width"><body style="margin: 0">
    <script type="module" src="${url}clod-viewer.js"></script>${embedding}<p style="height: 3000px">Text`;
  const page = await newPage({ ...COARSE, viewport: { width: 320, height: 400 }, reducedMotion: 'reduce', ...options });
  await page.goto(await servePage(html, headers));
  return page;
}

const element = (attributes = '') => `<clod-viewer src="${url}" renderer="webgl" style="height: 300px" ${attributes}></clod-viewer>`;

/** Which of the page and the camera an action moves. */
async function moved(page, act, frame = page) {
  await page.evaluate(() => scrollTo(0, 0));
  await set(frame, { camera: ABOVE });
  await act();
  // Scrolling starts some frames after its input.
  await page.evaluate(() => window.passFrames(12));
  const hasScrolled = await page.evaluate(() => scrollY > 0);
  const position = await frame.evaluate(() => viewer.camera.position);
  return [hasScrolled && 'page', `${position}` !== `${ABOVE.position}` && 'camera'].filter(Boolean).join();
}

const wheelOver = (page) => () => page.mouse.move(160, 150).then(() => page.mouse.wheel(0, 100));

test('the wheel scrolls the page, unless Ctrl is held or the viewer was clicked', async () => {
  const page = await article(element());
  const wheel = wheelOver(page);
  await settled(page);
  await wheel();
  await page.getByText('To zoom, hold Ctrl').waitFor();
  assert.equal(await moved(page, wheel), 'page');
  await page.keyboard.down('Control');
  assert.equal(await moved(page, wheel), 'camera');
  await page.keyboard.up('Control');
  assert.equal(await moved(page, () => page.mouse.click(160, 150).then(wheel)), 'camera');
  assert.equal(await moved(page, () => page.mouse.move(160, 350).then(wheel)), 'page');
  await set(page, { gestures: 'greedy' });
  assert.equal(await moved(page, wheel), 'camera');
  await page.close();
});

test('a swipe scrolls the page, unless it has two fingers or follows a tap', async () => {
  const page = await article(element(), { hasTouch: true, isMobile: true });
  const input = await page.context().newCDPSession(page);
  const swipe = (...xs) => async () => {
    // The finger rests before it is lifted, so that the page does not coast into the next step.
    for (const [step, y] of [240, 220, 200, 180, 160, 160].entries()) {
      if (step === 5) await page.waitForTimeout(200);
      const touchPoints = xs.map((x, id) => ({ x, y, id }));
      await input.send('Input.dispatchTouchEvent', { type: step ? 'touchMove' : 'touchStart', touchPoints });
    }
    await input.send('Input.dispatchTouchEvent', { type: 'touchEnd', touchPoints: [] });
  };
  assert.equal(await moved(page, swipe(160)), 'page');
  assert.match(await page.locator('.gesture-hint').textContent(), /two fingers/);
  assert.equal(await moved(page, swipe(100, 220)), 'camera');
  await page.touchscreen.tap(160, 150);
  assert.equal(await moved(page, swipe(160)), 'camera');
  await page.touchscreen.tap(160, 350);
  assert.equal(await moved(page, swipe(160)), 'page');
  await page.close();
});

test('the click that the hint asks for inspects no point, and keys go to the page once the viewer is out of sight', async () => {
  const page = await article(element('controls'));
  await set(page, { camera: ABOVE });
  await page.getByRole('button', { name: 'Measure' }).waitFor();
  await page.evaluate(() => {
    window.picks = 0;
    viewer.pick = async () => (window.picks++, null);
  });
  await page.mouse.move(160, 150).then(() => page.mouse.wheel(0, -100));
  await page.getByText('To zoom, hold Ctrl').waitFor();
  await page.mouse.click(160, 150);
  await page.mouse.click(100, 120);
  await page.waitForFunction(() => window.picks > 0);
  assert.equal(await page.evaluate(() => window.picks), 1);

  assert.equal(await moved(page, () => page.keyboard.press('PageDown')), 'camera');
  await page.evaluate(() => scrollTo(0, 400));
  await page.keyboard.press('PageDown');
  await page.waitForFunction(() => scrollY > 400);
  await page.close();
});

test('a flight arrives though the page hands each reported camera back, and an earlier one still applies', async () => {
  const page = await article(element(), { reducedMotion: 'no-preference' });
  await set(page, { camera: ABOVE });
  const [hasArrived, first, restored] = await page.evaluate(async () => {
    const reports = [];
    viewer.addEventListener('camera-change', ({ detail }) => reports.push((viewer.camera = detail)));
    const hasArrived = await viewer.flyTo({ heading: 90, pitch: -30 }, { seconds: 2 });
    viewer.camera = reports[0];
    return [hasArrived, reports[0].position, viewer.camera.position];
  });
  assert.ok(hasArrived);
  assert.ok(Math.hypot(...first.map((value, axis) => value - restored[axis])) < 1e-6);
  await page.close();
});

test("the page's way of setting text stays outside", async () => {
  const page = await article(element('controls'));
  await page.locator('.title').waitFor();
  const sizes = () => Promise.all(['.title', '.credit'].map((part) => page.locator(part).boundingBox()));
  const plain = await sizes();
  await page.addStyleTag({ content: '* { text-indent: 2em; letter-spacing: 2px; word-spacing: 1em; text-transform: uppercase }' });
  assert.deepEqual(await sizes(), plain);
  await page.close();
});

test('a policy that forbids the site is named, and not taken for a dropped line', async () => {
  const page = await article(element(), {}, { 'content-security-policy': "connect-src 'self'" });
  await page.getByRole('alert').getByText(`policy needs ${new URL(url).origin} in connect-src`).waitFor();
  await page.close();
});

test("a site's own page is greedy, but not in a frame", async () => {
  const page = await article(`<iframe src="${url}?controls=false&renderer=webgl" height="300"></iframe>`);
  assert.equal(await moved(page, wheelOver(page), page.frames()[1]), 'page');
  await page.goto(`${url}?controls=false&renderer=webgl`);
  await settled(page);
  assert.equal(await moved(page, wheelOver(page)), 'camera');
  await page.close();
});

test('the attribution shows without controls, at any address of the site', async () => {
  const site = build(garden(500), { site: `${scratch()}/v1.2` });
  fs.copyFileSync(`${site}/clod.json`, `${site}/manifest`);
  const outer = await serve(site.replace(/v1.2$/, ''));
  const page = await article(element());
  await page.getByText('<b>Survey</b> of 2024').waitFor();
  for (const ending of ['', '/', '//', '/clod.json', '/index.html', '/index.html#view=1', '?v=2', '/manifest?id=3']) {
    await set(page, { src: `${outer}v1.2${ending}` });
    assert.equal(await page.evaluate(() => viewer.site.points), 500);
  }
  assert.equal(await page.getByText('Survey').count(), 0);
  await page.close();
});

test('a bucket has a web address, and what is no address is refused', () => {
  const href = (src) => new Address(src, 'https://example.org/news/', { headers: {} }).href;
  assert.equal(href('s3://city/a b/#1'), 'https://city.s3.amazonaws.com/a%20b/%231/clod.json');
  assert.equal(href('s3://maps.example/x/index.html'), 'https://s3.amazonaws.com/maps.example/x/clod.json');
  assert.equal(href('builds/may.json?sig=1'), 'https://example.org/news/builds/may.json?sig=1');
  for (const src of ['https://example.org:65536/', 'ftp://example.org/site', 's3://', 'https://a:b@c#d@example.org/'])
    assert.throws(() => href(src));
});
