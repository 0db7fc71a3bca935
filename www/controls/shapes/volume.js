// Cut and fill inside a polygon, against a level or against another layer.

import { fill } from '../dom.js';
import { Form, note } from '../form.js';
import { GROUND_CLASS, inPlan, keepAnswered, tools } from './analysis.js';
import { queried } from './figures.js';
import { crossesItself } from './geometry.js';

/** @import { Shell } from '../shell.js' */
/** @import { Shape } from './kinds.js' */

/** @type {WeakMap<Shape, {layer?: string, against: string, level: number | null, isGround: boolean}>} */
const settingsOf = new WeakMap();

/**
 * The inputs of a volume. They keep its figures up to date until `signal` aborts.
 * @param {Shell} shell
 * @param {Shape} shape
 * @param {AbortSignal} signal
 */
export function volumeInputs(shell, shape, signal) {
  const { viewer, site, work } = shell;
  const form = new Form(shell, signal);
  const settings = settingsOf.get(shape) ?? { layer: shell.layers.at(-1), against: '', level: null, isGround: false };
  settingsOf.set(shape, settings);
  /** @param {Partial<typeof settings>} changes */
  const change = (changes) => {
    Object.assign(settings, changes);
    work.changed();
  };
  const status = note('');

  keepAnswered(shell, signal, {
    ask: () => {
      if (shape.points.length < 3 || crossesItself(shape.points)) return null;
      const { isGround, ...chosen } = settings;
      const shown = site.classes.filter((value) => !viewer.appearance.hiddenClasses.includes(value));
      const classes = isGround ? [GROUND_CLASS] : shown;
      return { polygon: inPlan(shape.points), classes, withheld: viewer.appearance.showWithheld, ...chosen };
    },
    answer: async ({ classes, against, level, ...request }, signal) => {
      if (classes.length === 0 && site.classes.length > 0) throw new Error('No class is shown, so there is no surface.');
      const where = classes.length > 0 ? `classification in (${classes})` : undefined;
      const { points } = shape;
      const base = against ? { against } : { level: level === null ? undefined : level / site.units[2] };
      const found = await (await tools()).volume(viewer, { ...request, where, ...base }, { signal });
      signal.throwIfAborted();
      queried.set(points, [
        ['Net volume', found.net, 3],
        ['Cut', found.cut, 3],
        ['Fill', found.fill, 3],
        ['Covered area', found.area, 2],
      ]);
      if (!against) queried.get(points)?.push(['Base level', found.level * site.units[2], 1]);
      fill(status, 'Cut lies above the base, and fill below it.');
      work.changed();
    },
    report: (text) => {
      fill(status, text);
      if (queried.delete(shape.points)) work.changed();
    },
  });

  /** @type {[string, string][]} */
  const layers = site.layers.map((name) => [name, name]);
  /** @type {(level: number | null) => void} */
  const setLevel = (level) => change({ level });
  const level = form.length('Base level', { get: () => settings.level, set: setLevel }, 'Mean of the corners');
  return [
    layers.length > 1 &&
      form.select('Layer', layers, { get: () => settings.layer ?? '', set: (layer) => change({ layer }) }),
    layers.length > 1 &&
      form.select('Against', [['', 'A level'], ...layers], {
        get: () => settings.against,
        set: (against) => change({ against }),
      }),
    form.when(() => !settings.against, level),
    site.classes.includes(GROUND_CLASS) &&
      form.toggle('Ground points only', { get: () => settings.isGround, set: (isGround) => change({ isGround }) }),
    status,
  ];
}
