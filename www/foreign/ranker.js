// The worker that ranks a local LAS or LAZ file. It describes the points so far each time that they have grown
// severalfold, and answers for the files of that dataset.

import { LocalFile, initSync } from '../foreign-engine.js';

/** Of a larger file, an even sample is shown. */
const MOST_POINTS = 10_000_000;

/** Each picture ranks all points anew, so together the early ones cost a third of the last. */
const GROWTH = 4;

/** @type {new () => { readAsArrayBuffer(blob: Blob): ArrayBuffer }} */
const Reader = Reflect.get(self, 'FileReaderSync');

/** Lets the requests that have come be answered. */
const pause = () => new Promise((wake) => setTimeout(wake));

/** @param {File} file */
async function rank(file) {
  const read = (/** @type {number} */ start, /** @type {number} */ end) =>
    new Uint8Array(new Reader().readAsArrayBuffer(file.slice(start, end)));
  const points = new LocalFile(file.name, file.size, MOST_POINTS, read);
  onmessage = ({ data: path, ports: [port] }) => {
    const bytes = points.file(path);
    port.postMessage(bytes, bytes ? [bytes.buffer] : []);
  };
  for (let shown = 0, share; (share = points.readOn()) < 1; await pause()) {
    if (share < GROWTH * shown || share > 0.7) continue;
    postMessage({ manifest: points.describe(`Still reading: ${Math.ceil(100 * (shown = share))}% is shown.`), isComplete: false });
  }
  postMessage({ manifest: points.describe(), isComplete: true });
}

onmessage = ({ data: { wasm, file } }) => {
  initSync({ module: wasm });
  rank(file).catch((error) => {
    const hasCrashed = error instanceof WebAssembly.RuntimeError;
    postMessage({ error: hasCrashed ? `${file.name} is damaged, or too large for this browser’s memory.` : error.message });
  });
};
postMessage('ready');
