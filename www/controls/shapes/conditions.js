// What the picture hides, as conditions that `clod query --where` takes.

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
  /** @type {Record<string, any>[]} */
  const layers = site.manifest.layers.filter((/** @type {{name: string}} */ { name }) => names.includes(name));
  /** What a sample has not met may still be there. @param {string} name */
  const mayHave = (name) => site.manifest.presentation?.partialStatistics && layers.some(({ statistics }) => name in statistics.columns);
  const classes = hiddenClasses.filter((value) => mayHave('classification') || layers.some(({ statistics }) => value in statistics.classes));
  const hasWithheld = mayHave('withheld') || layers.some(({ statistics }) => statistics.columns.withheld?.max > 0);
  /** @type {(column: string, range: Range) => string} */
  const within = (column, [low, high]) => {
    // A column that a layer lacks counts as 0, but the command refuses one that all its layers lack.
    const isLacking = !/^[xy]$/.test(column) && layers.every(({ statistics }) => !(column in statistics.columns));
    return isLacking && low <= 0 && high >= 0 ? '' : `${low} <= ${quoted(column)} <= ${high}`;
  };
  return {
    classes: withoutClasses(classes),
    withheld: hasWithheld && !showWithheld ? 'withheld == 0' : '',
    filter: filter ? within(filter.column, filter.range) : '',
    clip: clip ? allOf(['x', 'y', 'z'].map((name, axis) => within(name, [clip.min[axis], clip.max[axis]]))) : '',
  };
}

/** @param {number[]} classes */
export function withoutClasses(classes) {
  return classes.length > 0 ? `classification not in (${classes.join(', ')})` : '';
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
