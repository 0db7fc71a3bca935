// The released element's members, attributes and examples keep working. tests/released/ holds them as they were.

import assert from 'node:assert/strict';
import fs from 'node:fs';
import path from 'node:path';
import { after, before, test } from 'node:test';

import { DESKTOP } from './actions.js';
import { build, plain } from './clouds.js';
import { ROOT, closeAll, newPage, serve, settled } from './harness.js';

const ATTRIBUTES = `src alt poster loading controls renderer point-budget color color-map quality point-size exaggeration
  lighting background crossorigin`.split(/\s+/);

const released = (name) => fs.readFileSync(path.join(ROOT, 'tests/released', name), 'utf8');

/** The names of the members of a released class or interface. */
function membersOf(type) {
  const [, body] = new RegExp(`^export \\w+ ${type} .*\\n([^]*?)^}`, 'm').exec(released('clod-viewer.d.ts'));
  return [...body.matchAll(/^ {2}(?:readonly |[gs]et )?(\w+)[:(<]/gm)].map(([, name]) => name);
}

let site, page;

const examples = (language) =>
  [...released('examples.md').matchAll(new RegExp(`^\`\`\`${language}\\n([^]*?)^\`\`\``, 'gm'))].map(([, text]) =>
    text.replaceAll(/https:\/\/example\.org\/\w+\//g, site),
  );

/** Runs an example in the page, and returns the value of an expression after it. */
const run = (example, result) => page.evaluate(`(async () => { ${example}; return ${result}; })()`);

before(async () => {
  site = await serve(build(plain(20_000, 300), { origin: [84_850, 447_400, 1] }));
  page = await newPage({ ...DESKTOP, viewport: { width: 800, height: 600 } });
  await page.route(`${site}article`, (route) => route.fulfill({ contentType: 'text/html', body: examples('html')[0] }));
  await page.goto(`${site}article`);
  await settled(page);
});
after(closeAll);

test('the scripts of its manual run', async () => {
  const [tools, scripting] = examples('js');
  const [points, size] = await run(`let signal, onProgress; ${tools}`, '[points, blob.size]');
  assert.ok(points > 500 && size > points, `${points} points in ${size} bytes`);
  assert.equal(await run(scripting, 'position[2]'), 1);
  assert.deepEqual(page.problems, []);
});

test('every member is there', async () => {
  const holders = {
    ClodViewer: 'viewer',
    Appearance: 'viewer.appearance',
    Camera: 'viewer.camera',
    Site: 'viewer.site',
    Column: 'viewer.site.columns[0]',
    Category: 'viewer.classes[0]',
    View: 'viewer.view',
    Stats: 'await viewer.stats()',
    PickedPoint: 'await viewer.pick(400, 300)',
    Block: 'viewer.blocks()[0]',
  };
  for (const [type, holder] of Object.entries(holders)) {
    const names = membersOf(type);
    assert.ok(names.length > 1, type);
    assert.deepEqual(await run(`const it = ${holder}`, `${JSON.stringify(names)}.filter((name) => !(name in it))`), []);
  }
  const observed = await page.evaluate(() => viewer.constructor.observedAttributes);
  assert.deepEqual(ATTRIBUTES.filter((name) => !observed.includes(name)), []);
  const tools = await run('', `Object.keys(await import('${site}viewer/tools.js'))`);
  assert.deepEqual(['estimate', 'download', 'corridor', 'groundLine', 'volume'].filter((name) => !tools.includes(name)), []);
});
