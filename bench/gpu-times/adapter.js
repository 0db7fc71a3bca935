// Names what draws on a canvas, and tells a GPU from a processor that stands in for one.

const SOFTWARE = /swiftshader|llvmpipe|lavapipe|softpipe|basic render|software|\bwarp\b/i;

/** @typedef {{ name: string, kind: 'hardware' | 'software' | 'unknown' }} Adapter */

/** @param {HTMLCanvasElement} canvas @returns {Promise<{ name: string, isFallback: boolean }>} */
async function webgpuAdapter(canvas) {
  // A laptop has two adapters, so the one that draws is asked where the browser allows.
  const info = canvas.getContext('webgpu').getConfiguration?.()?.device.adapterInfo ?? (await navigator.gpu.requestAdapter()).info;
  const name = [info.vendor, info.architecture, info.device, info.description].filter(Boolean).join(' ');
  return { name, isFallback: info.isFallbackAdapter };
}

/** @param {HTMLCanvasElement} canvas @returns {{ name: string, isFallback: boolean }} */
function webglAdapter(canvas) {
  const gl = canvas.getContext('webgl2');
  const name = gl.getParameter(gl.getExtension('WEBGL_debug_renderer_info')?.UNMASKED_RENDERER_WEBGL ?? gl.RENDERER);
  const isFallback = !document.createElement('canvas').getContext('webgl2', { failIfMajorPerformanceCaveat: true });
  // WebKit gives this name on every system.
  return { name: name === 'Apple GPU' && !/Mac|iP/.test(navigator.platform) ? '' : name, isFallback };
}

/** @param {HTMLCanvasElement} canvas @param {'webgpu' | 'webgl'} renderer @returns {Promise<Adapter>} */
export async function adapterOf(canvas, renderer) {
  const { name, isFallback } = renderer === 'webgpu' ? await webgpuAdapter(canvas) : webglAdapter(canvas);
  const kind = isFallback || SOFTWARE.test(name) ? 'software' : name ? 'hardware' : 'unknown';
  return { name: name || 'an adapter that the browser does not name', kind };
}
