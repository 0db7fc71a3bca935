// Works out every volume among the measurements, whether or not it is selected, and keeps that in its `result`.
// One on a dated layer is worked out for each of those, so that the time slider need not wait.

import { layersNamed } from '../derived.js';
import { datedLayers } from '../months.js';
import { inPlan, followQuery, sentence, tools } from './analysis.js';
import { withoutClasses } from './conditions.js';
import { sidesCross } from './figures.js';
import { completeVolume } from './kinds.js';

/** @import { Shell } from '../shell.js' */
/** @import { Result, Shape } from './kinds.js' */

/** A link may hold hundreds, and each takes memory while it runs. */
const AT_ONCE = 3;

/** @param {Result} result */
const isOpen = ({ volume, failure }) => !volume && !failure;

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
    const question = () => {
      if (sidesCross(shape, shell.site.units)) return null;
      const months = datedLayers(shell.site).map(({ name }) => name);
      const hasMonths = !shape.against && months.length > 1 && months.includes(shape.layer ?? '');
      const requests = (hasMonths ? months : [shape.layer]).map((layer) => requestOf(shell, { ...shape, layer }));
      return { own: shape.layer, requests };
    };
    // Published figures stand until the shape or the site changes.
    let published = shape.result?.isPublished ? { site: shell.site, asked: JSON.stringify(question()) } : null;
    const ask = () => {
      const now = question();
      if (published && (published.site !== shell.site || published.asked !== JSON.stringify(now))) published = null;
      return published ? null : now;
    };
    return followQuery(shell, signal, {
      ask,
      forget: () => published || report(ask() ? { percent: 0 } : undefined),
      fail: (failure) => report({ failure }),
      answer: async ({ own, requests }, signal) => {
        /** @type {Map<string | undefined, Result>} */
        const results = new Map(requests.map(({ layer }) => [layer, { percent: 0 }]));
        /** @type {(layer: string | undefined, result: Result) => void} */
        const learn = (layer, result) => {
          if (signal.aborted) return;
          results.set(layer, result);
          const layers = [...results].map(([layer = '', { volume, failure }]) => ({ layer, volume, failure }));
          report({ ...results.get(own), ...(layers.length > 1 && { layers }) });
        };
        learn(own, { percent: 0 });
        const waiting = new Set(requests);
        while (waiting.size > 0 && !signal.aborted) {
          // The month on the screen comes first, also if the slider has just moved.
          const [request] = [...[...waiting].filter(({ layer = '' }) => shell.layers.includes(layer)), ...waiting];
          waiting.delete(request);
          const onProgress = (/** @type {number} */ part) => learn(request.layer, { percent: Math.floor(100 * part) });
          const job = measure(request, { signal, onProgress });
          learn(request.layer, await job.catch((error) => ({ failure: sentence(error) })));
        }
      },
    });
  };

  /**
   * @param {ReturnType<typeof requestOf>} request
   * @param {import('../../tools.js').Options} options
   * @returns {Promise<Result>}
   */
  const measure = async (request, options) => {
    const { volume } = await tools(shell);
    while (running.size >= AT_ONCE) await Promise.race(running);
    const job = volume(shell.viewer, request, options);
    const turn = job.catch(() => {}).then(() => void running.delete(turn));
    running.add(turn);
    const { level, ...found } = await job;
    if (found.area === 0) throw new Error('The chosen points give no surface within this polygon.');
    return { volume: { ...found, level: level * shell.site.units[2] } };
  };

  shell.signal.addEventListener('abort', () => followed.forEach(({ life }) => life.abort()));
  shell.watch(() => {
    for (const [shape, { life }] of followed) {
      if (!work.measurements.includes(shape) && followed.delete(shape)) life.abort();
    }
    for (const shape of work.measurements) {
      if (shape.kind !== 'volume' || followed.has(shape)) continue;
      const month = shape.base && datedLayers(shell.site).findLast(({ name }) => shell.layers.includes(name));
      completeVolume(shape, month?.name ?? shell.layers.at(-1) ?? shell.site.layers.at(-1), shell.viewer.appearance);
      const life = new AbortController();
      followed.set(shape, { life, retry: follow(shape, life.signal) });
    }
  });

  const isWorking = () =>
    work.measurements.some(({ result }) => result && [result, ...(result.layers ?? [])].some(isOpen));
  return {
    isWorking,
    retry: (/** @type {Shape} */ shape) => followed.get(shape)?.retry(),
    /** The start of a sentence about those without a figure, or empty. */
    unknownInWords() {
      const { length } = work.measurements.filter(({ kind, result }) => kind === 'volume' && !result?.volume);
      return ['', 'One volume is'][length] ?? `${length} volumes are`;
    },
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
export function requestOf({ site }, { points, layer, against, level, base, ground, without = [], withheld }) {
  const classes = without.filter((value) => site.classes.includes(value));
  return {
    polygon: inPlan(points),
    layer,
    against,
    level: against || level === undefined ? undefined : level / site.units[2],
    base,
    where: ground ? '' : withoutClasses(classes, layersNamed(site, [layer, against])),
    ground: Boolean(ground),
    withheld,
  };
}
