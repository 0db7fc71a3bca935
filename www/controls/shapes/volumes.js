// Works out every volume among the measurements, whether or not it is selected, and keeps that in its `result`.

import { layersNamed } from '../derived.js';
import { inPlan, followQuery, tools } from './analysis.js';
import { sidesCross } from './figures.js';
import { withoutClasses } from './conditions.js';

/** @import { Shell } from '../shell.js' */
/** @import { Shape } from './kinds.js' */

/** A link may hold hundreds, and each takes memory while it runs. */
const AT_ONCE = 3;

/** @param {Shell} shell */
export function volumes(shell) {
  const { work } = shell;
  /** @type {Map<Shape, {life: AbortController, retry: () => void}>} */
  const followed = new Map();
  /** @type {Set<Promise<unknown>>} */
  const running = new Set();
  let isAnnounced = false;
  /** One change may touch every volume, and a browser limits how deep events nest. */
  const announce = async () => {
    if (isAnnounced) return;
    isAnnounced = true;
    await Promise.resolve();
    isAnnounced = false;
    work.changed();
  };

  /** @type {(shape: Shape, signal: AbortSignal) => () => void} */
  const follow = (shape, signal) => {
    /** @param {Shape['result']} result */
    const report = (result) => {
      if (JSON.stringify(result) === JSON.stringify(shape.result)) return;
      shape.result = result;
      announce();
    };
    const ask = () => (sidesCross(shape, shell.site.units) ? null : requestOf(shell, shape));
    return followQuery(shell, signal, {
      ask,
      forget: () => report(ask() ? { percent: 0 } : undefined),
      fail: (failure) => report({ failure }),
      answer: async (request, signal) => {
        const { volume } = await tools(shell);
        while (running.size >= AT_ONCE) await Promise.race(running);
        const onProgress = (/** @type {number} */ part) => report({ percent: Math.floor(100 * part) });
        const job = volume(shell.viewer, request, { signal, onProgress });
        const turn = job.catch(() => {}).then(() => void running.delete(turn));
        running.add(turn);
        const { level, ...found } = await job;
        signal.throwIfAborted();
        if (found.area === 0) throw new Error('The chosen points give no surface within this polygon.');
        report({ volume: { ...found, level: level * shell.site.units[2] } });
      },
    });
  };

  shell.signal.addEventListener('abort', () => followed.forEach(({ life }) => life.abort()));
  shell.watch(() => {
    for (const [shape, { life }] of followed) {
      if (!work.measurements.includes(shape) && followed.delete(shape)) life.abort();
    }
    for (const shape of work.measurements) {
      if (shape.kind !== 'volume' || followed.has(shape)) continue;
      // It starts from what is shown, and then keeps its figure whatever else is shown.
      const { hiddenClasses, showWithheld } = shell.viewer.appearance;
      shape.layer ??= shell.layers.at(-1) ?? shell.site.layers.at(-1);
      if (!shape.without) Object.assign(shape, { without: [...hiddenClasses], withheld: showWithheld });
      const life = new AbortController();
      followed.set(shape, { life, retry: follow(shape, life.signal) });
    }
  });

  const isWorking = () => work.measurements.some(({ result }) => result?.percent !== undefined);
  return {
    isWorking,
    retry: (/** @type {Shape} */ shape) => followed.get(shape)?.retry(),
    /** Resolves when each volume is known, or has failed. */
    async settled() {
      const options = { once: true, signal: shell.signal };
      while (isWorking()) await new Promise((resolve) => work.addEventListener('change', resolve, options));
    },
  };
}

/**
 * @param {Shell} shell
 * @param {Shape} shape
 */
function requestOf({ site }, { points, layer, against, level, ground, without = [], withheld }) {
  const classes = without.filter((value) => site.classes.includes(value));
  return {
    polygon: inPlan(points),
    layer,
    against,
    level: against || level === undefined ? undefined : level / site.units[2],
    where: ground ? '' : withoutClasses(classes, layersNamed(site, [layer, against])),
    ground: Boolean(ground),
    withheld,
  };
}
