// Starts a module worker of the viewer's, wherever the viewer's files lie.

/**
 * Resolves with its first message, and rejects where the page allows no worker.
 * @param {string} url Its script.
 * @param {() => Worker} construct Names that script once more, in the one way that bundlers know.
 */
export async function startWorker(url, construct) {
  // A worker's script must come from the page's origin, though what it imports need not.
  const relay = URL.createObjectURL(new Blob([`import ${JSON.stringify(url)};`], { type: 'text/javascript' }));
  try {
    const worker = new URL(import.meta.url).origin === origin ? construct() : new Worker(relay, { type: 'module' });
    await new Promise((onmessage, onerror) => Object.assign(worker, { onmessage, onerror }));
    return worker;
  } finally {
    URL.revokeObjectURL(relay);
  }
}
