// The files beside a site's manifest that say what lies where.

/** @param {Pick<import('../clod-viewer.js').ClodViewer, 'read'>} viewer @param {string} path @param {AbortSignal} signal */
export async function readJson(viewer, path, signal) {
  const text = new TextDecoder().decode(await viewer.read(path, { signal }));
  signal.throwIfAborted();
  try {
    return JSON.parse(text);
  } catch (cause) {
    throw new Error(`${path} is not JSON.`, { cause });
  }
}
