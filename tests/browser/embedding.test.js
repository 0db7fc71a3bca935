// The element on someone else's page.

import assert from 'node:assert/strict';
import { after, before, test } from 'node:test';

import { ABOVE, GRASS, ROOF, build, garden, plain } from './clouds.js';
import { closeAll, mock, newPage, nginx, open, serve, servePage, set, settled } from './harness.js';
import { assertColors, assertSamePicture, pictureOf, shareOf } from './pictures.js';

const site = build(garden(4000));
let url;

before(async () => (url = await serve(site)));
after(closeAll);

/** A page on another origin than the site's, with the site's script. */
async function hostPage(body, headers = {}) {
  const html = `<!doctype html><link rel="icon" href="data:,"><script type="module" src="${url}clod-viewer.js"></script>${body}`;
  const page = await newPage();
  await page.goto(await servePage(html, headers));
  return page;
}

const element = (attributes = '') => `<clod-viewer src="${url}clod.json" lighting="0" ${attributes}></clod-viewer>`;

test('it works from another origin under a strict CSP, and fires its events in order', async () => {
  const policy = `default-src 'none'; script-src ${url} 'wasm-unsafe-eval'; connect-src ${url}; img-src data:; require-trusted-types-for 'script'`;
  const page = await hostPage('<clod-viewer alt="A garden" lighting="0"></clod-viewer>', {
    'content-security-policy': policy,
  });
  const events = await page.evaluate(async (src) => {
    const events = [];
    for (const type of ['site-change', 'load', 'progress', 'error'])
      viewer.addEventListener(type, () => events.push(type));
    viewer.src = src;
    await viewer.settled();
    return events;
  }, url);
  assert.deepEqual(
    events.filter((type) => type !== 'progress'),
    ['site-change', 'load'],
  );
  assert.ok(events.includes('progress'));
  assert.equal(await page.getByRole('application', { name: 'A garden' }).count(), 1);
  assert.deepEqual(page.problems, []);
  await page.close();
});

test('the stand-alone page works in an iframe and under a strict CSP, and its parameters stay text', async () => {
  const strict = await nginx(
    site,
    `add_header Content-Security-Policy "default-src 'self' data:; script-src 'self' 'wasm-unsafe-eval'";`,
  );
  const query = new URLSearchParams({
    controls: 'false',
    lighting: 0,
    alt: '<img src=x>',
    onclick: 'alert(1)',
    src: await mock((_, response) => response.writeHead(404).end()),
  });
  const page = await hostPage(`<iframe src="${strict}?${query}"></iframe>`);
  const frame = page.frames()[1];
  await settled(frame);
  assert.ok(shareOf(await pictureOf(page), GRASS) > 0.05);
  assert.deepEqual(await frame.evaluate(() => [viewer.alt, viewer.onclick, viewer.src]), [
    '<img src=x>',
    null,
    'clod.json',
  ]);
  assert.deepEqual(page.problems, []);
  await page.close();
});

test('two elements are independent, one loads lazily, and a hidden one rests', async () => {
  const style = '<style>clod-viewer { height: 150px; margin-bottom: 2000px }</style>';
  const page = await hostPage(style + element() + element('color="height" renderer="webgl" point-budget="500"'));
  const first = await set(page, { camera: ABOVE });
  const second = page.locator('clod-viewer').nth(1);
  assert.equal(await second.evaluate((it) => it.site), null);

  const stats = await second.evaluate(async (it) => {
    it.scrollIntoView();
    await new Promise((resolve) => it.addEventListener('load', resolve));
    await it.settled();
    viewer.camera = { position: [0, 0, 9], target: [9, 9, 0] };
    await window.passFrames(5);
    return [await viewer.stats(), await it.stats()];
  });
  assert.equal(stats[0].frames, first.frames);
  assert.ok(
    stats[0].pointsDrawn > 2000 && stats[1].pointsDrawn <= 500 && stats[1].pointsDrawn > 250,
    JSON.stringify(stats),
  );
  assert.deepEqual(
    stats.map(({ renderer }) => renderer),
    ['webgpu', 'webgl'],
  );
  assert.deepEqual(await page.locator('clod-viewer').evaluateAll((all) => all.map((it) => it.legend.color)), [
    'rgb',
    'height',
  ]);
  await page.close();
});

test('a flight ends out of view, and one element cannot restyle another', async () => {
  const page = await hostPage(element('renderer="webgl"'));
  await settled(page);
  const outcome = await page.evaluate(async () => {
    viewer.style.marginTop = '3000px';
    await window.passFrames(5);
    return [await viewer.flyTo({ heading: 90 }, { seconds: 0.1 }), Object.isFrozen(viewer.appearance.hiddenClasses)];
  });
  assert.deepEqual(outcome, [true, true]);
  await page.close();
});

test('the poster shows until the first picture', async () => {
  const page = await hostPage(`<clod-viewer poster="${url}poster.jpg"></clod-viewer>`);
  await page.locator('img.poster').waitFor();
  await set(page, { src: url });
  await page.locator('img.poster').waitFor({ state: 'hidden' });
  await page.close();
});

for (const renderer of ['webgl', 'webgpu']) {
  test(`it recovers from a lost ${renderer} context`, async () => {
    const page = await newPage();
    await page.addInitScript(() => {
      const { requestDevice } = GPUAdapter.prototype;
      GPUAdapter.prototype.requestDevice = async function (options) {
        return (window.device = await requestDevice.call(this, options));
      };
    });
    await page.goto(`${url}?controls=false&renderer=${renderer}`);
    const [{ requests }, picture] = [await settled(page), await pictureOf(page)];
    await page.evaluate(async () => {
      const canvas = viewer.shadowRoot.querySelector('canvas');
      const drawn = new Promise((resolve) => viewer.addEventListener('frame', resolve));
      if (window.device) window.device.destroy();
      else canvas.getContext('webgl2').getExtension('WEBGL_lose_context').loseContext();
      await drawn;
    });
    assert.equal((await settled(page)).requests, requests);
    assertSamePicture(await pictureOf(page), picture, 0);
    await page.close();
  });
}

test('adding and removing it 50 times leaves memory flat', async () => {
  const page = await hostPage('');
  const session = await page.context().newCDPSession(page);
  const cycle = async (times) => {
    const wasm = await page.evaluate(
      async ([html, times]) => {
        let stats;
        for (let time = 0; time < times; time++) {
          document.body.innerHTML = html;
          viewer.renderer = time % 2 ? 'webgl' : 'webgpu';
          await viewer.settled();
          while (!viewer.shadowRoot.querySelector('.controls')) await new Promise(requestAnimationFrame);
          stats = await viewer.stats();
          (window.removed ??= []).push(new WeakRef(viewer));
          viewer.remove();
        }
        return stats.memoryBytes;
      },
      [element('style="width: 32px; height: 32px" point-budget="100" controls'), times],
    );
    // A request on its way may still hold an element.
    for (let tries = 0, isHeld = true; isHeld; tries++) {
      assert.ok(tries < 100, 'an element is never collected');
      await page.waitForTimeout(100);
      await session.send('HeapProfiler.collectGarbage');
      isHeld = await page.evaluate(() => window.removed.some((it) => it.deref()));
    }
    return { wasm, ...(await session.send('Memory.getDOMCounters')) };
  };
  const [early, late] = [await cycle(6), await cycle(44)];
  assert.ok(late.wasm - early.wasm < 300_000, `${early.wasm} grew to ${late.wasm}`);
  // One that leaked in each cycle would make 44.
  assert.ok(late.nodes - early.nodes < 10 && late.jsEventListeners - early.jsEventListeners < 10, JSON.stringify([early, late]));
  assert.deepEqual(page.problems, []);
  await page.close();
});

test('a long flight leaves memory flat, and the camera outlives a move in the page', async () => {
  const strip = plain(600_000, 100, (x, y) => ({ at: [x * 20, y, 0], rgb: x < 50 ? GRASS : ROOF }));
  const page = await open(`${await serve(build(strip))}?controls=false&renderer=webgl&point-budget=8000&lighting=0`, {
    viewport: { width: 120, height: 80 },
  });
  const history = [];
  for (let x = 50; x < 2000; x += 100)
    history.push(await set(page, { camera: { position: [x, 50, 50], target: [x, 50, 0] } }));
  const [early, late] = [history[7], history.at(-1)];
  assert.ok(late.pointsFetched > 2 * early.pointsFetched && late.pointsResident < late.pointsFetched / 4);
  assert.ok(
    late.gpuBytes === early.gpuBytes && late.memoryBytes < 1.15 * early.memoryBytes,
    JSON.stringify([early, late]),
  );

  await page.evaluate(() => document.body.prepend(viewer));
  await settled(page);
  await assertColors(page, [[1950, 50, 0], ROOF]);
  await page.close();
});
