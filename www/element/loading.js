// Fetches the engine, once for all elements on a page. They share this code, and nothing else.

/** With one request in four failing, all of these fail once in 60,000 visits. */
const TRIES = 8;

/** @type {Promise<typeof import('../engine.js')> | undefined} */
let engineModule;

/** @param {string} code @param {string} message */
export const codedError = (code, message) => Object.assign(new Error(message), { code });

/** @template T @param {(failures: number) => Promise<T>} attempt @returns {Promise<T>} */
async function persist(attempt) {
  for (let failures = 0; ; failures++) {
    try {
      return await attempt(failures);
    } catch (error) {
      if (failures + 1 === TRIES) throw error;
      await new Promise((wake) => setTimeout(wake, 20 << failures));
    }
  }
}

/** @param {number} failures @returns {Promise<typeof import('../engine.js')>} */
function importBindings(failures) {
  // Browsers remember that a module failed, so each further try needs an address of its own.
  const again = `${import.meta.resolve('../engine.js')}?try=${Date.now()}`;
  return failures === 0 ? import('../engine.js') : import(/* @vite-ignore */ again);
}

export function loadEngine() {
  engineModule ??= (async () => {
    const bindings = persist(importBindings);
    try {
      await persist(async () => {
        const [module, wasm] = await Promise.all([bindings, fetch(new URL('../engine_bg.wasm', import.meta.url))]);
        await module.default({ module_or_path: wasm });
      });
      return bindings;
    } catch (cause) {
      engineModule = undefined;
      const advice = 'The folder viewer/ must lie next to clod-viewer.js, and the page must allow WebAssembly.';
      throw codedError('network', `The viewer could not be loaded (${cause}). ${advice}`);
    }
  })();
  return engineModule;
}
