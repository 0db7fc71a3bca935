// The npm package, as an application uses it: installed from its tarball, type-checked and bundled by Vite.

import assert from 'node:assert/strict';
import { execFileSync, spawnSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { after, before, test } from 'node:test';

import { build, createServer } from 'vite';

import { DESKTOP, press } from './actions.js';
import { ROOT, closeAll, newPage, open, serve, settled } from './harness.js';
import { pictureOf, shareOf } from './pictures.js';
import { at, buildYard, clickAt, lookDown } from './yard.js';

const TSC_FLAGS = '--noEmit --strict --skipDefaultLibCheck --module preserve --target es2022 --jsx react-jsx';

const MAIN = `import 'clod-viewer';
const viewer = document.createElement('clod-viewer');
Object.assign(viewer, { src: 'data/clod.json', controls: true, renderer: 'webgl' });
viewer.addEventListener('camera-change', (event) => (document.title = event.detail.position[0].toFixed()));
// @ts-expect-error A camera needs a target.
const wrong: typeof viewer.camera = { position: [0, 0, 0] };
document.body.append(viewer);
`;

const REACT = `import { type Camera, type ClodViewerProps } from 'clod-viewer';
import 'clod-viewer';
import { estimate } from 'clod-viewer/tools.js';
import { useState } from 'react';
import { flushSync } from 'react-dom';
import { createRoot } from 'react-dom/client';
const root = createRoot(document.body.appendChild(document.createElement('div')));
const render = (props: ClodViewerProps) =>
  flushSync(() => root.render(<clod-viewer renderer="webgl" style={{ height: 200 }} {...props}
    oncamera-change={(event) => (document.title = event.detail.position.join())} />));
const count = async (): Promise<number> => (await estimate(document.querySelector('clod-viewer')!, {})).points;
// @ts-expect-error There are only two kinds of gestures.
const wrong = () => <clod-viewer gestures="polite" />;
function Controlled() {
  const [camera, setCamera] = useState<Camera>();
  return <clod-viewer src="data" renderer="webgl" style={{ height: 200 }} camera={camera} oncamera-change={(event) => setCamera(event.detail)} />;
}
const control = () => flushSync(() => root.render(<Controlled />));
Object.assign(window, { render, count, wrong, control });
`;

let folder;

const run = (program, ...parameters) => execFileSync(program, parameters, { cwd: folder, encoding: 'utf8' });
function typeCheck(...files) {
  const tsc = [path.join(ROOT, 'node_modules/typescript/bin/tsc'), ...TSC_FLAGS.split(' '), ...files];
  assert.equal(spawnSync('node', tsc, { cwd: folder, encoding: 'utf8' }).stdout, '');
}

before(() => {
  const yard = buildYard();
  folder = yard.folder;
  fs.writeFileSync(path.join(folder, 'package.json'), '{"type": "module"}');
  fs.writeFileSync(path.join(folder, 'main.ts'), MAIN);
  fs.writeFileSync(
    path.join(folder, 'index.html'),
    '<!doctype html><body style="margin: 0"><script type="module" src="main.ts"></script>',
  );
  run('npm', 'install', '--offline', '--no-audit', run('node', path.join(ROOT, 'scripts/pack.js'), folder).trim());
  typeCheck('main.ts');
  // The site's own copy of the viewer stays behind, so that only the package's can be at work.
  for (const name of ['clod.json', 'packs', 'page']) {
    for (const copy of ['data', 'other', 'site'])
      fs.cpSync(path.join(yard.site, name), path.join(folder, 'public', copy, name), { recursive: true });
  }
});
after(closeAll);

async function useApplication(url) {
  const page = await open(url, DESKTOP);
  await lookDown(page);
  assert.equal((await settled(page)).pointsDrawn, 81 * 81);
  await press(page, 'Download');
  await press(page, 'Box');
  await clickAt(page, [5, 5], [35, 30]);
  await page.getByText(/^\d+ points, about/).waitFor();
  assert.equal(page.workers().length, 1);
  await page.close();
}

test('a Vite build shows a site, with its controls and their worker', async () => {
  await build({ root: folder, configFile: false, logLevel: 'error' });
  await useApplication(await serve(path.join(folder, 'dist')));
});

test("Vite's development server does too", async (context) => {
  const listening = { host: '127.0.0.1', port: 0, watch: null };
  const server = await createServer({ root: folder, configFile: false, logLevel: 'error', server: listening });
  context.after(() => server.close());
  await server.listen();
  await useApplication(server.resolvedUrls.local[0]);
});

test('a server can import it', () => {
  const script = "console.log(typeof (await import('clod-viewer')).ClodViewer, typeof (await import('clod-viewer/tools')).volume)";
  assert.equal(run('node', '--input-type=module', '-e', script), 'function function\n');
});

/** Until this, the package has had to do without them. */
function linkPeers() {
  for (const name of ['react', 'react-dom', 'maplibre-gl', 'three', '@types']) {
    const link = path.join(folder, 'node_modules', name);
    if (!fs.existsSync(link)) fs.symlinkSync(path.join(ROOT, 'node_modules', name), link);
  }
}

test('the examples pass the type checker, and show and pick a cloud', async () => {
  linkPeers();
  const names = ['maplibre', 'three', 'react'];
  for (const name of [...names, 'page.css']) fs.cpSync(path.join(ROOT, 'examples', name), path.join(folder, name), { recursive: true });
  typeCheck('maplibre/main.js', 'three/main.js', 'react/main.tsx', '--checkJs', '--skipLibCheck', '--types', `react,${ROOT}/node_modules/vite/client.d.ts`);
  const input = names.map((name) => path.join(folder, name, 'index.html'));
  await build({ root: folder, configFile: false, logLevel: 'error', build: { minify: false, rolldownOptions: { input } } });
  const url = await serve(path.join(folder, 'dist'));
  const answers = { maplibre: /^Height 3[23]\d\.\d\d at -122\.\d+,37\./, three: /^at 60000\d\d\.\d, 21000\d\d\.\d, 3[23]\d/, react: /^from 6\d{6}|^from 59/ };
  for (const name of names) {
    const page = await newPage({ viewport: { width: 400, height: 300 } });
    await page.goto(`${url}${name}/`);
    // Nothing tells a visitor that the cloud is there but the cloud.
    for (let tries = 0; !answers[name].test(await page.locator('output').textContent()); tries++) {
      assert.ok(tries < 100, `${name} says ${await page.locator('output').textContent()}`);
      await page.mouse.click(name === 'react' ? 200 : 250, 160, { delay: 150 });
    }
    const picture = await pictureOf(page);
    assert.ok(shareOf(picture, name === 'maplibre' ? [0xdd, 0xe3, 0xd8] : [0x14, 0x17, 0x1c]) < 0.85, `${name} shows too little`);
    assert.deepEqual(page.problems, []);
    await page.close();
  }
});

test('React knows the tag, and may give its properties in any order', async () => {
  linkPeers();
  fs.writeFileSync(path.join(folder, 'app.tsx'), REACT);
  fs.writeFileSync(path.join(folder, 'index.html'), '<!doctype html><script type="module" src="app.tsx"></script>');
  typeCheck('app.tsx', '--types', 'react');
  await build({ root: folder, configFile: false, logLevel: 'error' });
  const page = await newPage();
  await page.goto(await serve(path.join(folder, 'dist')));
  const render = (entries) =>
    page.evaluate(async (entries) => {
      window.render(Object.fromEntries(entries));
      await viewer.settled();
      const { camera, fov, appearance: { clip, color, colorRange } } = viewer;
      return { position: camera.position, fov, clip, color, colorRange };
    }, entries);

  const usual = await render([['src', 'data'], ['camera', undefined]]);
  for (const [turn, src] of ['other', 'data'].entries()) {
    const [position, clip] = [at(turn, 0, 30), { min: at(turn, 0, -1), max: at(20, 20, 9) }];
    const [color, colorRange] = [['intensity', 'gps_time'][turn], [turn, 2000]];
    const entries = Object.entries({ src, camera: { position, target: at(20, 20) }, fov: 40, color, appearance: { clip, colorRange } });
    assert.deepEqual(await render(turn ? entries.reverse() : entries), { position, fov: 40, clip, color, colorRange });
    assert.equal(await page.title(), position.join());
  }
  assert.deepEqual(await render([['src', 'data']]), usual);

  await page.evaluate((clip) => void (viewer.appearance = { clip }), { min: at(0, 0), max: at(9, 9, 9) });
  assert.deepEqual(await render([['src', 'other']]), usual);
  assert.equal(await page.evaluate(() => window.count()), 81 * 81);

  const arrivals = await page.evaluate(async () => {
    window.control();
    await viewer.settled();
    return [await viewer.topView(), await viewer.home()];
  });
  assert.deepEqual(arrivals, [true, true]);
  assert.deepEqual(page.problems.filter((text) => !text.includes('404')), []);
  await page.close();
});
