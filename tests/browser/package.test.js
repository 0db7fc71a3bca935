// The npm package, as an application uses it: installed from its tarball, type-checked and bundled by Vite.

import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { after, before, test } from 'node:test';

import { build, createServer } from 'vite';

import { ROOT, closeAll, open, serve, settled } from './harness.js';
import { buildYard, button, clickAt, lookDown, press } from './yard.js';

const MAIN = `import 'clod-viewer';
const viewer = document.createElement('clod-viewer');
Object.assign(viewer, { src: 'data/clod.json', controls: true, renderer: 'webgl' });
viewer.addEventListener('camera-change', (event) => (document.title = event.detail.position[0].toFixed()));
// @ts-expect-error A camera needs a target.
const wrong: typeof viewer.camera = { position: [0, 0, 0] };
document.body.append(viewer);
`;

let folder;

before(() => {
  const yard = buildYard();
  folder = yard.folder;
  const run = (program, ...parameters) => execFileSync(program, parameters, { cwd: folder, encoding: 'utf8' });
  fs.writeFileSync(path.join(folder, 'package.json'), '{"type": "module"}');
  fs.writeFileSync(path.join(folder, 'main.ts'), MAIN);
  fs.writeFileSync(
    path.join(folder, 'index.html'),
    '<!doctype html><body style="margin: 0"><script type="module" src="main.ts"></script>',
  );
  run('npm', 'install', '--offline', '--no-audit', run('node', path.join(ROOT, 'scripts/pack.js'), folder).trim());
  run(
    'node',
    path.join(ROOT, 'node_modules/typescript/bin/tsc'),
    '--noEmit',
    '--strict',
    '--skipDefaultLibCheck',
    '--module',
    'preserve',
    '--target',
    'es2022',
    'main.ts',
  );
  // The site's own copy of the viewer stays behind, so that only the package's can be at work.
  for (const name of ['clod.json', 'packs', 'page']) {
    fs.cpSync(path.join(yard.site, name), path.join(folder, 'public/data', name), { recursive: true });
  }
});
after(closeAll);

async function useApplication(url) {
  const page = await open(url, { viewport: { width: 760, height: 480 }, reducedMotion: 'reduce' });
  await lookDown(page);
  assert.equal((await settled(page)).pointsDrawn, 81 * 81);
  await press(page, 'Download');
  await press(page, 'Box');
  await clickAt(page, [5, 5], [35, 30]);
  await button(page, 'Download LAZ').waitFor();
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
