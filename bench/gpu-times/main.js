// The command behind bench/gpu: makes a site, serves it with the measuring page, and prints what that finds.

import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import http from 'node:http';
import os from 'node:os';
import path from 'node:path';
import { createInterface } from 'node:readline';
import { text } from 'node:stream/consumers';
import { parseArgs } from 'node:util';

const USAGE = `Measures how long your GPU takes over a frame, with WebGPU and with WebGL2.

Usage: bench/gpu [OPTIONS] [-- FLAGS FOR THE BROWSER]

  --points N,N…    The points to draw [default: 1e6,5e6,20e6]
  --size WxH       The picture, in pixels [default: 1920x1080]
  --seconds S      The length of each of three rounds [default: 2]
  --browser PATH   A browser of the Chromium family [default: the first that is found]
  --no-browser     Only print the address, to open in any browser on this computer

Keep the window in view. On Linux, WebGPU may need: -- --enable-unsafe-webgpu --enable-features=Vulkan`;

const BROWSERS = [
  ...['chromium', 'chromium-browser', 'google-chrome', 'google-chrome-stable', 'microsoft-edge', 'brave-browser'],
  ...['Google Chrome', 'Chromium', 'Microsoft Edge'].map((name) => `/Applications/${name}.app/Contents/MacOS/${name}`),
  'C:/Program Files/Google/Chrome/Application/chrome.exe',
  'C:/Program Files (x86)/Microsoft/Edge/Application/msedge.exe',
];

const QUIET = [
  ...['--no-first-run', '--no-default-browser-check', '--disable-quic', '--disable-sync'],
  ...['--disable-background-networking', '--disable-component-update'],
];

/** Somewhat less than one copy of the demo landscape draws, for each pixel of the picture. */
const POINTS_PER_PIXEL = 1.5;
const MOST_LAYERS = 16;

const PAGE = `<!doctype html><meta charset="utf-8"><title>clod: frame times</title><link rel="icon" href="data:,">
<pre></pre><script type="module" src="page.js"></script>`;

/** @type {(() => unknown)[]} */
const cleanups = [];

function readOptions() {
  const options = {
    points: { type: 'string', default: '1e6,5e6,20e6' },
    size: { type: 'string', default: '1920x1080' },
    seconds: { type: 'string', default: '2' },
    browser: { type: 'string' },
    'no-browser': { type: 'boolean' },
    help: { type: 'boolean', short: 'h' },
  };
  const { values, positionals } = parseArgs({ options, allowPositionals: true });
  const [points, size] = [values.points.split(',').map(Number), values.size.split('x').map(Number)];
  const seconds = Number(values.seconds);
  if (!points.every((count) => count >= 1000 && count <= 3e7)) throw new Error('--points takes numbers from 1000 to 30e6');
  if (size.length !== 2 || !size.every((side) => side >= 16 && side <= 8192)) throw new Error('--size is like 1920x1080');
  if (!(seconds > 0)) throw new Error('--seconds takes a positive number');
  return { ...values, plan: { points, size, seconds }, flags: positionals };
}

/** @param {string[]} names @returns {string | undefined} */
function findProgram(names) {
  const folders = ['', ...(process.env.PATH ?? '').split(path.delimiter)];
  return names.flatMap((name) => folders.map((folder) => path.resolve(folder, name))).find(fs.existsSync);
}

/** @param {string} command @param {string[]} parameters */
function start(command, parameters) {
  const child = spawn(command, parameters, { stdio: ['ignore', 'pipe', 'ignore'] });
  const ended = once(child, 'exit');
  cleanups.push(() => child.kill() && ended);
  return { output: child.stdout, ended };
}

/**
 * The viewer thins a layer to a few points a pixel, so it takes several to draw many more, as surveys of several years do.
 * @param {string} folder @param {{ points: number[], size: number[] }} plan
 */
function buildSite(folder, { points, size: [width, height] }) {
  const [source, site] = [path.join(folder, 'demo.las'), path.join(folder, 'site')];
  const layers = Math.min(Math.ceil(Math.max(...points) / (POINTS_PER_PIXEL * width * height)), MOST_LAYERS);
  const clod = (...parameters) => execFileSync(process.env.CLOD, parameters, { stdio: 'pipe' });
  console.error(`Building the demo landscape in ${layers} ${layers > 1 ? 'layers' : 'layer'}…`);
  clod('demo', '-o', source);
  for (let layer = 1; layer <= layers; layer++) clod('build', source, '-o', site, '--layer', `copy-${layer}`);
  return site;
}

/**
 * Serves the page, with the site under `site/`. The page posts each line of its report, and then whether all went well.
 * @param {string} site @param {object} plan @returns {Promise<{ url: string, outcome: Promise<boolean> }>}
 */
async function serve(site, plan) {
  const [siteUrl] = await once(createInterface(start(process.env.CLOD, ['serve', site, '--port', '0']).output), 'line');
  const script = (name) => ['text/javascript', fs.readFileSync(new URL(name, import.meta.url))];
  const files = {
    '/': ['text/html', PAGE],
    '/plan': ['application/json', JSON.stringify(plan)],
    ...Object.fromEntries(['page.js', 'adapter.js', 'timing.js'].map((name) => [`/${name}`, script(name)])),
  };
  const server = http.createServer(async (request, response) => {
    const { url, method, headers } = request;
    if (url.startsWith('/site/')) {
      const passed = { headers: headers.range ? { range: headers.range } : {} };
      const relay = (answer) => answer.pipe(response.writeHead(answer.statusCode, answer.headers));
      return void http.get(siteUrl + url.slice('/site/'.length), passed, relay).on('error', () => response.destroy());
    }
    if (method === 'POST') {
      const body = await text(request);
      return void response.end(() => (url === '/end' ? server.emit('outcome', body === 'true') : console.log(body)));
    }
    const [type, content] = files[url] ?? ['text/plain'];
    response.writeHead(content ? 200 : 404, { 'Content-Type': type }).end(content);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  cleanups.push(() => server.close().closeAllConnections());
  return { url: `http://127.0.0.1:${server.address().port}/`, outcome: once(server, 'outcome').then(([isOk]) => isOk) };
}

/** @returns {Promise<boolean>} Whether all was measured. */
async function main() {
  const options = readOptions();
  if (options.help) {
    console.log(USAGE);
    return true;
  }
  const browser = !options['no-browser'] && findProgram(options.browser ? [options.browser] : BROWSERS);
  if (options.browser && browser === undefined) throw new Error(`there is no ${options.browser}`);

  const folder = fs.mkdtempSync(path.join(os.tmpdir(), 'clod-gpu-'));
  cleanups.push(() => fs.rmSync(folder, { recursive: true, force: true, maxRetries: 5 }));
  const interrupted = once(process, 'SIGINT').then(() => false);
  const { url, outcome } = await serve(buildSite(folder, options.plan), options.plan);
  console.error(browser ? `Measuring in ${browser}, at ${url}` : `Open ${url} in a browser, and keep it in view.`);
  if (!browser) return Promise.race([outcome, interrupted]);

  // Chromium refuses to run its sandbox as root.
  const own = [`--user-data-dir=${path.join(folder, 'profile')}`, ...(process.getuid?.() === 0 ? ['--no-sandbox'] : [])];
  const { output, ended } = start(browser, [...QUIET, ...own, ...options.flags, url]);
  output.resume();
  const closed = ended.then(() => Promise.reject(new Error('the browser has closed before the end; try --no-browser')));
  return Promise.race([outcome, interrupted, closed]);
}

try {
  process.exitCode = (await main()) ? 0 : 1;
} catch (error) {
  console.error(`error: ${error.message}`);
  process.exitCode = 1;
} finally {
  for (const cleanup of cleanups.reverse()) await cleanup();
}
