// Measures each renderer at each number of points, and reports on the page and to the command.

import './site/clod-viewer.js';
import { adapterOf } from './adapter.js';
import { timeFrames } from './timing.js';

/** @import { ClodViewer } from '../../www/clod-viewer.js' */

const RENDERERS = { webgpu: 'WebGPU', webgl: 'WebGL2' };

const WARNINGS = {
  software: 'THIS IS SOFTWARE: the processor draws. These times say nothing about any GPU, or about which API is faster.',
  unknown: 'This may be software. Check that the browser uses the GPU before you quote these times.',
};

/** @type {{ points: number[], size: number[], seconds: number }} */
const plan = await (await fetch('plan')).json();

/** @param {string} line */
async function report(line) {
  document.querySelector('pre').append(`${line}\n`);
  await fetch('line', { method: 'POST', body: line });
}

/** An element of the plan's size, shown small. @param {string} renderer @returns {ClodViewer} */
function newViewer(renderer) {
  const viewer = document.createElement('clod-viewer');
  const [width, height] = plan.size;
  viewer.style.cssText = `position: fixed; right: 0; bottom: 0; width: ${width}px; height: ${height}px;
    transform: scale(${Math.min(480 / width, 1)}); transform-origin: 100% 100%; pointer-events: none`;
  Object.assign(viewer, { renderer, loading: 'eager', pointBudget: 1000, src: 'site/', appearance: { quality: 'high' } });
  return document.body.appendChild(viewer);
}

/** Shows the fewest layers that fill a budget, and keeps that choice of points. @param {ClodViewer} viewer @param {number} points */
async function fill(viewer, points) {
  const { layers } = viewer.site;
  Object.assign(viewer, { frozen: false, pointBudget: points });
  for (let shown = 1; ; ) {
    viewer.appearance = { hiddenLayers: layers.slice(shown) };
    await viewer.settled();
    const { pointsDrawn } = await viewer.stats();
    if (pointsDrawn > 0.8 * points || shown === layers.length) break;
    shown = Math.min(Math.ceil((shown * points) / pointsDrawn), layers.length);
  }
  viewer.frozen = true;
  await viewer.settled();
}

/** @param {ClodViewer} viewer @param {number} asked */
async function row(viewer, asked) {
  await fill(viewer, asked);
  const { points, rounds } = await timeFrames(viewer, plan.seconds);
  const { frame, script } = rounds[rounds.length >> 1];
  const notes = [script > 0.7 * frame && 'the script may be the limit', points < 0.8 * asked && 'far fewer points than asked'];
  const range = `${rounds[0].frame.toFixed(2)} to ${rounds.at(-1).frame.toFixed(2)}`;
  const cells = [asked, points].map((count) => count.toLocaleString('en'));
  return `| ${[...cells, frame.toFixed(2), range, script.toFixed(2), notes.filter(Boolean).join('; ')].join(' | ')} |`;
}

/** @param {keyof typeof RENDERERS} renderer @returns {Promise<boolean>} Whether the browser has it. */
async function measure(renderer) {
  const viewer = newViewer(renderer);
  try {
    const failure = await viewer.settled().catch((error) => error);
    if (failure && failure.code !== 'gpu') throw failure;
    if (failure) {
      await report(`\n${RENDERERS[renderer]} is not available in this browser.`);
      return false;
    }
    const canvas = viewer.shadowRoot.querySelector('canvas');
    const { name, kind } = await adapterOf(canvas, renderer);
    await report(`\n${RENDERERS[renderer]} on ${name}, at ${canvas.width} × ${canvas.height}`);
    if (WARNINGS[kind]) await report(WARNINGS[kind]);
    await report('\n| Budget | Points drawn | Frame, ms | Rounds, ms | Script, ms | Note |');
    await report('| --- | --- | --- | --- | --- | --- |');
    for (const points of plan.points) await report(await row(viewer, points));
    return true;
  } finally {
    viewer.remove();
  }
}

// The picture has the same pixels on every screen.
window.devicePixelRatio = 1;
let isOk = false;
try {
  await report(navigator.userAgent);
  for (const renderer of Object.keys(RENDERERS)) isOk = (await measure(renderer)) || isOk;
} catch (error) {
  isOk = false;
  await report(`error: ${error.message}`);
}
await fetch('end', { method: 'POST', body: isOk });
