// Starts what the browser tests talk to: clod, servers on loopback, and one Chromium for each test file.
// A test file ends them all with `after(closeAll)`.

import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import http from 'node:http';
import net from 'node:net';
import os from 'node:os';
import path from 'node:path';
import { createInterface } from 'node:readline';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';

import { chromium } from 'playwright-core';

export const ROOT = fileURLToPath(new URL('../..', import.meta.url));
export const CLOD = process.env.CLOD || path.join(ROOT, 'target/release/clod');

const FLAGS = [
  ...['--disable-quic', '--no-first-run', '--disable-background-networking', '--disable-component-update'],
  ...['--disable-sync', '--enable-unsafe-webgpu', '--enable-features=Vulkan'],
  ...['--use-vulkan=swiftshader', '--use-angle=swiftshader'],
  // Text, controls and 2D canvases are painted much sooner by the CPU than by a GPU that the CPU imitates.
  ...['--disable-gpu-rasterization', '--disable-accelerated-2d-canvas'],
];

const cleanups = [];

export async function closeAll() {
  for (const cleanup of cleanups.splice(0).reverse()) await cleanup();
}

function program(...names) {
  const folders = [...process.env.PATH.split(path.delimiter), '/usr/sbin'];
  const found = names.flatMap((name) => folders.map((folder) => path.join(folder, name))).find(fs.existsSync);
  if (!found) throw new Error(`${names[0]} is missing: run scripts/test`);
  return found;
}

/** A new, empty folder. */
export function scratch() {
  const folder = fs.mkdtempSync(path.join(os.tmpdir(), 'clod-'));
  cleanups.push(() => fs.rmSync(folder, { recursive: true, force: true }));
  return folder;
}

/** Runs clod to its end, and returns its standard output. */
export const clod = (...parameters) =>
  execFileSync(CLOD, parameters.map(String), { encoding: 'utf8', stdio: 'pipe', maxBuffer: 1 << 28 });

/** The same for a command line as the Download panel words it. */
export const clodLine = (line, cwd) =>
  execFileSync('sh', ['-c', line.replace('clod', '"$0"'), CLOD], { cwd, encoding: 'utf8', stdio: 'pipe' });

/** The same for Python, which can import the modules in tests/. */
export const python = (...parameters) => execFileSync('python3', parameters, { cwd: path.join(ROOT, 'tests'), encoding: 'utf8' });

function start(command, parameters) {
  const child = spawn(command, parameters, { stdio: ['ignore', 'pipe', 'ignore'] });
  const ended = once(child, 'exit');
  cleanups.push(() => child.kill() && ended);
  return child;
}

async function urlOf(...parameters) {
  for await (const url of createInterface(start(CLOD, [...parameters, '--port', '0']).stdout)) return url;
  throw new Error(`clod ${parameters.join(' ')} printed no URL`);
}

/** The URL of `clod serve` on a site. Like all URLs here, it ends in a slash. */
export const serve = (site) => urlOf('serve', site);

/** The same for `clod view` on any dataset. */
export const view = (dataset) => urlOf('view', dataset, '--no-open');

async function listen(server) {
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return server.address().port;
}

/** The URL of an nginx that serves `root`, with `directives` added to its server block. */
export async function nginx(root, directives = '') {
  const [work, probe] = [scratch(), net.createServer()];
  const port = await listen(probe);
  await once(probe.close(), 'close');
  const folders = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map((kind) => `${kind}_temp_path "${work}";`);
  fs.writeFileSync(
    path.join(work, 'nginx.conf'),
    `daemon off; master_process off; pid "${work}/nginx.pid"; events {}
     http { ${folders.join(' ')} access_log off; default_type application/octet-stream;
       types { text/html html; text/javascript js; application/json json; }
       server { listen 127.0.0.1:${port}; root "${root}"; ${directives} } }`,
  );
  const child = start(program('nginx'), ['-p', work, '-e', 'stderr', '-c', path.join(work, 'nginx.conf')]);
  const url = `http://127.0.0.1:${port}/`;
  while (!(await fetch(url, { method: 'HEAD' }).catch(() => null))) {
    if (child.exitCode !== null) throw new Error(`nginx refuses: ${directives}`);
    await sleep(20);
  }
  return url;
}

/** The URL of a server that answers with `handle(request, response)`. */
export async function mock(handle) {
  const server = http.createServer(handle);
  cleanups.push(() => server.close().closeAllConnections());
  return `http://127.0.0.1:${await listen(server)}/`;
}

/** The URL of a server that answers all with one page. */
export const servePage = (html, headers = {}) =>
  mock((_, response) => response.writeHead(200, { 'content-type': 'text/html', ...headers }).end(html));

let launched;

function browser() {
  if (!launched) {
    // The shell has the same engine without the browser's own windows, which take time for each new context.
    const executablePath = program('chromium-headless-shell', 'chromium', 'chromium-browser', 'google-chrome');
    launched = chromium.launch({ executablePath, args: FLAGS });
    cleanups.push(async () => {
      await (await launched).close();
      launched = undefined;
    });
  }
  return launched;
}

/**
 * A screen with a quarter of the pixels, which take most of a frame's time in software. The layout, the choice of
 * points and picking all count in CSS pixels, and stay the same.
 */
export const COARSE = { deviceScaleFactor: 0.5 };

/**
 * A blank page in a context of its own, with Playwright's options for that. `page.problems` collects its
 * uncaught exceptions and console errors, and `page.requested` the URLs that it asks for.
 * In software, refining doubles the time of a test, so a page does that only with `refines`.
 */
export async function newPage({ refines = false, ...options } = {}) {
  const page = await (await browser()).newPage({ viewport: { width: 320, height: 200 }, ...options });
  page.setDefaultTimeout(120_000);
  Object.assign(page, { problems: [], requested: [] });
  page.on('pageerror', (error) => page.problems.push(String(error)));
  page.on('console', (message) => message.type() === 'error' && page.problems.push(message.text()));
  page.on('request', (request) => page.requested.push(request.url()));
  await page.addInitScript(() => {
    // For `page.evaluate`: the first element, the details of the errors that any element has fired, and a wait.
    Object.defineProperty(window, 'viewer', { get: () => document.querySelector('clod-viewer') });
    window.errors = [];
    window.passFrames = async (count) => {
      while (count-- > 0) await new Promise(requestAnimationFrame);
    };
    document.addEventListener('error', (event) => event.detail && window.errors.push(event.detail), true);
  });
  if (!refines) await page.addInitScript(publishWithoutRefining);
  return page;
}

/** Makes it the publisher's setting, as an assignment would show in links. */
function publishWithoutRefining() {
  const { parse } = JSON;
  JSON.parse = (...parameters) => {
    const value = parse(...parameters);
    if (value?.clod && value.layers) ((value.presentation ??= {}).appearance ??= {}).refine = false;
    return value;
  };
}

/** Runs in a page, where the pauses between the quick tries of a request then take a tenth of their five seconds. */
export function shortenRetries() {
  const wait = setTimeout;
  window.setTimeout = (act, pause, ...rest) => wait(act, pause <= 800 ? pause / 10 : pause, ...rest);
}

/** Waits until the first element of a page has settled, and returns its statistics. */
export const settled = (page) =>
  page.evaluate(async () => {
    await customElements.whenDefined('clod-viewer');
    await viewer.settled();
    return viewer.stats();
  });

/** A new page at a URL, once it has settled. */
export async function open(url, options) {
  const page = await newPage(options);
  await page.goto(url);
  await settled(page);
  return page;
}

/** Assigns properties of the first element, and returns its statistics once it has settled. */
export async function set(page, properties) {
  await page.evaluate((properties) => void Object.assign(viewer, properties), properties);
  return settled(page);
}
