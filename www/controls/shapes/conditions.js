// What the picture hides, as conditions that `clod query --where` takes.

import { ringCondition } from '../clip/condition.js';
import { GROUND_CLASS, NOISE_CLASSES, layersNamed } from '../derived.js';

/** @import { Range } from '../../clod-viewer.js' */
/** @import { Shell } from '../shell.js' */

/**
 * For each way of hiding points, the condition that the shown ones meet, or '' where it hides none of these layers'.
 * @param {Shell} shell
 * @param {string[]} names Of layers.
 * @returns {Record<'classes' | 'withheld' | 'filter' | 'clip', string>}
 */
export function shownConditions({ viewer, site }, names) {
  const { hiddenClasses, showWithheld, filter, clip } = viewer.appearance;
  const layers = layersNamed(site, names);
  /** What a sample has not met may still be there. @param {string} name */
  const mayHave = (name) =>
    site.manifest.presentation?.partialStatistics && layers.some(({ statistics }) => name in statistics.columns);
  /** @param {number} value */
  const occurs = (value) =>
    layers.some(
      ({ statistics }) =>
        value in statistics.classes || (statistics.columns.derived_class && site.classes.includes(value)),
    );
  const classes = hiddenClasses.filter(
    (value) => mayHave('classification') || mayHave('derived_class') || occurs(value),
  );
  const hasWithheld = mayHave('withheld') || layers.some(({ statistics }) => statistics.columns.withheld?.max > 0);
  /** @type {(column: string, range: Range) => string} */
  const within = (column, [low, high]) => {
    // A column that a layer lacks counts as 0, but the command refuses one that all its layers lack.
    const isLacking = !/^[xy]$/.test(column) && layers.every(({ statistics }) => !(column in statistics.columns));
    return isLacking && low <= 0 && high >= 0 ? '' : `${low} <= ${quoted(column)} <= ${high}`;
  };
  const box = clip ? ['x', 'y', 'z'].map((name, axis) => within(name, [clip.min[axis], clip.max[axis]])) : [];
  const shape = allOf([...box, clip?.ring ? ringCondition(clip.ring) : '']);
  return {
    classes: withoutClasses(classes, layers),
    withheld: hasWithheld && !showWithheld ? 'withheld == 0' : '',
    filter: filter ? within(filter.column, filter.range) : '',
    clip: clip?.outside ? `not (${shape})` : shape,
  };
}

/**
 * The members of a selection that keep what the clip keeps.
 * @param {Shell} shell
 * @returns {import('../../tools.js').Selection}
 */
export function clipSelection(shell) {
  const { clip } = shownConditions(shell, shell.site.layers);
  return clip ? { where: clip } : {};
}

/**
 * The condition that a point is shown in none of some classes, which is `shownClass` turned round.
 * @param {number[]} classes
 * @param {Record<string, any>[]} layers Of the manifest.
 */
export function withoutClasses(classes, layers) {
  /** @param {string} name */
  const has = (name) => layers.some(({ statistics }) => name in statistics.columns);
  /** @type {(column: string, values: number[]) => string} */
  const none = (column, values) => (values.length > 0 ? `${column} not in (${values.join(', ')})` : '');
  if (!has('derived_class')) return none('classification', classes);
  const overruling = [GROUND_CLASS, ...NOISE_CLASSES];
  if (!has('classification')) {
    const hidden = overruling.filter((value) => classes.includes(value));
    return none('derived_class', classes.includes(0) ? [0, 1, ...hidden] : hidden);
  }
  const [hiddenNoise, shownNoise] = [true, false].map((is) =>
    NOISE_CLASSES.filter((it) => classes.includes(it) === is),
  );
  /** @type {(stored: number[], derived: number[]) => string} */
  const noneUnless = (stored, derived) =>
    stored.length > 0 && derived.length > 0
      ? `(${none('classification', stored)} or derived_class in (${derived.join(', ')}))`
      : none('classification', stored);
  return allOf([
    noneUnless(
      classes.filter((value) => value <= 1),
      [GROUND_CLASS, ...shownNoise],
    ),
    noneUnless(
      classes.filter((value) => value > 1),
      shownNoise,
    ),
    classes.includes(GROUND_CLASS) ? `(classification > 1 or derived_class != ${GROUND_CLASS})` : '',
    none('derived_class', hiddenNoise),
  ]);
}

/** @param {string[]} conditions */
export function allOf(conditions) {
  return conditions.filter(Boolean).join(' and ');
}

/**
 * The names of those of some classes that occur in the site.
 * @param {Shell} shell
 * @param {number[]} classes
 */
export function classNames({ viewer }, classes) {
  return viewer.classes.filter(({ value }) => classes.includes(value)).map(({ label }) => label);
}

/** @param {string} column */
function quoted(column) {
  if (/^(?!(and|or|not|in)$)[a-z_]\w*$/i.test(column)) return column;
  const mark = ["'", '"', '`'].find((it) => !column.includes(it));
  return `${mark}${column}${mark}`;
}
