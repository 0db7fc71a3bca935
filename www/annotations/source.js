// Fetches a file of annotations, and its photos.

/**
 * What lies in the site's folder gets the site's credentials and retries. Anything else is the embedding page's own.
 * @param {import('../clod-viewer.js').ClodViewer} viewer
 * @param {string} url
 * @param {AbortSignal} signal
 */
export async function bytesAt(viewer, url, signal) {
  const folder = viewer.site && new URL('.', viewer.site.url).href;
  if (folder && url.startsWith(folder)) return viewer.read(url.slice(folder.length), { signal });
  try {
    const response = await fetch(url, { signal });
    if (!response.ok) throw new Error(`it gives HTTP ${response.status}`);
    return new Uint8Array(await response.arrayBuffer());
  } catch (cause) {
    if (!(cause instanceof TypeError)) throw cause;
    throw new Error('it could not be fetched; the network is down, or its host allows no CORS', { cause });
  }
}
