// The picture: both renderers behind both servers, and the density of what is drawn.

import assert from 'node:assert/strict';
import fs from 'node:fs';
import path from 'node:path';
import { after, test } from 'node:test';
import { gzipSync } from 'node:zlib';

import { GRASS, ROOF, build, garden, plain } from './clouds.js';
import { ROOT, closeAll, newPage, nginx, open, scratch, serve, set, settled } from './harness.js';
import { BACKGROUND, assertSamePicture, pictureOf, shareOf } from './pictures.js';

after(closeAll);

const root = scratch();
const site = build(garden(), { site: path.join(root, 'some/sub folder') });

test('WebGPU and WebGL2 draw one picture, behind clod serve and in a sub-folder of nginx', async () => {
  const pictures = [];
  for (const url of [await serve(site), `${await nginx(root)}some/sub folder/`]) {
    for (const [asked, used] of [
      ['auto', 'webgpu'],
      ['webgl', 'webgl'],
    ]) {
      const page = await open(`${url}?controls=false&lighting=${pictures.length < 2 ? 1 : 0}&renderer=${asked}`, { refines: true });
      assert.equal((await settled(page)).renderer, used);
      assert.deepEqual(page.problems, []);
      pictures.push(await pictureOf(page));
      await page.close();
    }
  }
  assertSamePicture(pictures[0], pictures[1], 0.01);
  assertSamePicture(pictures[2], pictures[3], 0.01);
  assert.ok(shareOf(pictures[2], GRASS) > 0.1 && shareOf(pictures[2], ROOF) > 0.01);
});

test('the first picture takes 8 requests and 0.7 MB at most, and then nothing more is drawn', async () => {
  const page = await newPage({ refines: true });
  await page.addInitScript(() =>
    document.addEventListener('load', ({ target }) => target === viewer && performance.mark('picture'), true),
  );
  await page.goto(`${await serve(site)}?controls=false`);
  const { frames } = await settled(page);
  const early = await page.evaluate(() => {
    const [picture] = performance.getEntriesByName('picture');
    const resources = performance.getEntriesByType('resource').filter((it) => it.startTime < picture.startTime);
    return [['/index.html', 0], ...resources.map((it) => [new URL(it.name).pathname, it.encodedBodySize])];
  });
  const weigh = ([name, sent]) => (name.startsWith('/packs/') ? sent : gzipSync(fs.readFileSync(site + name)).length);
  assert.ok(early.length <= 8, early.join('\n'));
  assert.ok(early.reduce((sum, file) => sum + weigh(file), 0) < 0.7e6);

  await page.evaluate(() => window.passFrames(20));
  assert.equal((await settled(page)).frames, frames);
  await page.close();
});

test('a site of each format version is drawn', async () => {
  const page = await open(`${await serve(build(garden(100)))}?controls=false&renderer=webgl&point-budget=60000`);
  for (const version of fs.readdirSync(`${ROOT}/tests/sites`)) {
    const { pointsDrawn } = await set(page, { src: await serve(`${ROOT}/tests/sites/${version}`) });
    assert.ok(pointsDrawn > 5000 && shareOf(await pictureOf(page), BACKGROUND) < 0.9, `version ${version}`);
  }
  await page.close();
});

test('without WebGPU it falls back to WebGL2, and without either it says so', async () => {
  const [url, page] = [`${await serve(site)}?controls=false`, await newPage()];
  await page.addInitScript(() => (GPU.prototype.requestAdapter = async () => null));
  await page.goto(url);
  assert.equal((await settled(page)).renderer, 'webgl');

  await page.addInitScript(() => (HTMLCanvasElement.prototype.getContext = () => null));
  await page.goto(url);
  await assert.rejects(settled(page), /neither WebGPU nor WebGL2/);
  assert.match(await page.getByRole('alert').innerText(), /neither WebGPU nor WebGL2/);
  assert.deepEqual(await page.evaluate(() => errors.map(({ code }) => code)), ['gpu']);
  await page.close();
});

test('where WebGPU rejects a shader, or only a frame, WebGL2 draws the picture', async () => {
  const url = `${await serve(site)}?controls=false&lighting=0`;
  const spoilShaders = () => {
    const create = GPUDevice.prototype.createShaderModule;
    GPUDevice.prototype.createShaderModule = function ({ code }) {
      return create.call(this, { code: `${code} nonsense` });
    };
  };
  const spoilFrames = () => (GPURenderPassEncoder.prototype.setBindGroup = () => {});
  for (const spoil of [spoilShaders, spoilFrames]) {
    const page = await newPage();
    await page.addInitScript(spoil);
    await page.goto(url);
    assert.equal((await settled(page)).renderer, 'webgl');
    assert.ok(shareOf(await pictureOf(page), GRASS) > 0.1);
    assert.deepEqual([page.problems, await page.evaluate(() => errors)], [[], []]);
    await page.goto(`${url}&renderer=webgpu`);
    await assert.rejects(settled(page), /no WebGPU|keeps failing/);
    await page.close();
  }
});

test('density falls as 1/d² with no steps, and a small move changes few points', async (t) => {
  const SIDE = 400;
  const site = build(plain(1_200_000, SIDE, () => ({ rgb: GRASS })));
  const page = await newPage({ viewport: { width: 480, height: 300 } });
  await page.goto(`${await serve(site)}?controls=false&point-budget=50000&quality=high&lighting=0&renderer=webgl`);
  const eye = [200, 20, 130];
  const { pointsDrawn } = await set(page, { camera: { position: eye, target: [200, 150, 0] } });
  assert.ok(pointsDrawn > 45_000 && pointsDrawn <= 50_000, `${pointsDrawn} are drawn`);
  const drawn = async () => {
    const numbers = await page.evaluate(() => [...viewer.drawnPoints()]);
    return Array.from({ length: numbers.length / 4 }, (_, index) => numbers.slice(4 * index, 4 * index + 4));
  };

  /** How far the counts in rings round the eye lie from 1/d², in standard deviations. */
  const deviations = (points) => {
    // In a wedge of fixed angle on the ground, that law gives each step in log d the same count.
    const [near, far, counts] = [150, 370, new Array(24).fill(0)];
    for (const [x, y] of points) {
      const ring = Math.floor(
        (counts.length * Math.log(Math.hypot(x - eye[0], y - eye[1], eye[2]) / near)) / Math.log(far / near),
      );
      if (Math.abs(Math.atan2(x - eye[0], y - eye[1])) < 0.5 && ring in counts) counts[ring]++;
    }
    const mean = counts.reduce((sum, count) => sum + count) / counts.length;
    assert.ok(mean > 500);
    return counts.map((count) => Math.abs(count - mean) / Math.sqrt(mean));
  };
  const points = await drawn();

  await t.test('by count, across blocks and levels', async () => {
    const blocks = await page.evaluate(() => viewer.blocks());
    assert.ok(blocks.length > 8 && new Set(blocks.map(({ level }) => level)).size >= 3);
    assert.ok(Math.max(...deviations(points)) < 3.5, `${deviations(points)}`);
  });

  await t.test('the GPU draws the points that are counted, and they close the surface', async () => {
    const picture = await pictureOf(page);
    const lower = { data: picture.data.subarray(picture.data.length / 2) };
    assert.ok(shareOf(lower, BACKGROUND) < 0.002, `${shareOf(lower, BACKGROUND)} shows through`);
    await set(page, { appearance: { pointSize: 0.5, closeGaps: false } });
    const { data, width } = await pictureOf(page);
    const pixels = await page.evaluate((points) => points.map((point) => viewer.project(point)), points);
    const occupied = new Set(
      pixels.flatMap(([x, y]) =>
        [-0.3, 0.3].flatMap((dx) => [-0.3, 0.3].map((dy) => Math.floor(y + dy) * width + Math.floor(x + dx))),
      ),
    );
    const lit = Array.from({ length: data.length / 4 }, (_, at) => at).filter((at) => data[4 * at + 1] > 100);
    assert.ok(lit.length > points.length / 4);
    assert.ok(lit.filter((at) => !occupied.has(at)).length < lit.length / 200);
  });

  await t.test('moving by 1% of the distance changes under 5%', async () => {
    const step = 0.01 * Math.hypot(130, 130);
    await set(page, { camera: { position: [200, 20 + step, 130], target: [200, 150 + step, 0] } });
    const [before, now] = [new Set(points.map(String)), (await drawn()).map(String)];
    const kept = now.filter((point) => before.has(point)).length;
    const changed = (before.size - kept + now.length - kept) / before.size;
    assert.ok(changed > 0 && changed < 0.05, `${changed}`);
  });

  await t.test('discrete levels do have steps', async () => {
    await set(page, { camera: { position: eye, target: [200, 150, 0] }, appearance: { discrete: true } });
    assert.ok(Math.max(...deviations(await drawn())) > 7);
  });
  await page.close();
});

test('a millimetre grid 6,000 km from the origin stays in place while the camera creeps', async () => {
  const origin = [500_000, 6_000_000, 300];
  const grid = Array.from({ length: 25 }, (_, at) => ({
    at: [(at % 5) / 1000, Math.floor(at / 5) / 1000, 0],
    rgb: ROOF,
  }));
  const site = build([...grid, { at: [900, 900, 0], rgb: GRASS }], { origin, scale: 0.0001 });
  const page = await open(`${await serve(site)}?controls=false&lighting=0&point-size=4&renderer=webgl`);
  const pixelsPerMetre = 100 / Math.tan(Math.PI / 6) / 0.01;
  for (const creep of [0, 0.0001, 0.0002, 0.0003]) {
    const target = [origin[0] + 0.002 + creep, origin[1] + 0.002, origin[2]];
    await set(page, { camera: { position: target.with(2, 300.01), target }, appearance: { closeGaps: false } });
    const { data, width } = await pictureOf(page);
    const columns = Array.from({ length: data.length / 4 }, (_, at) => at)
      .filter((at) => data[4 * at] > 200)
      .map((at) => (at % width) + 0.5);
    const middle = columns.reduce((sum, column) => sum + column, 0) / columns.length;
    assert.ok(Math.abs(middle - (160 - creep * pixelsPerMetre)) < 0.75, `${middle} at ${creep}`);
  }
  await page.close();
});
