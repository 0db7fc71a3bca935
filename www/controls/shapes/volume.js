// The settings of a volume, and what there is to say about its result.

import { GROUND_CLASS } from '../derived.js';
import { button, el, fill } from '../dom.js';
import { Form, note } from '../form.js';
import { failure } from './analysis.js';
import { figures } from './figures.js';
import { classNames } from './conditions.js';
import { volumes } from './volumes.js';

/** @import { Shell } from '../shell.js' */
/** @import { Editor } from './editor.js' */
/** @import { Shape } from './kinds.js' */

/**
 * @param {Shell} shell
 * @param {Editor} editor
 * @param {Shape} shape
 * @param {AbortSignal} signal
 */
export function volumeInputs(shell, editor, shape, signal) {
  const { viewer, site } = shell;
  const form = new Form(shell, signal);
  /** @param {Partial<Shape>} changes */
  const change = (changes) => editor.change(shape, changes);

  // A link may name a layer that the site no longer has.
  const names = new Set([...site.layers, shape.layer ?? '', shape.against ?? ''].filter(Boolean));
  /** @type {[string, string][]} */
  const layers = [...names].map((name) => [name, name]);
  const layer = form.select('Layer', layers, { get: () => shape.layer ?? '', set: (layer) => change({ layer }) });
  const against = form.select('Against', [['', 'A level'], ...layers], {
    get: () => shape.against ?? '',
    set: (name) => change({ against: name || undefined }),
  });
  /** @type {(metres: number | null) => void} */
  const setLevel = (metres) => change({ level: metres ?? undefined });
  const level = form.length('Base level', { get: () => shape.level ?? null, set: setLevel }, 'Surface at corners');
  const ground = form.toggle('Ground points only', {
    get: () => Boolean(shape.ground),
    set: (ground) => change({ ground }),
  });

  const shown = () => ({ without: [...viewer.appearance.hiddenClasses], withheld: viewer.appearance.showWithheld });
  const surface = note('');
  const adopt = button('Use the classes shown', () => {
    shell.focusPicture();
    change(shown());
  });
  form.watch(() => {
    const left = leftOut(shell, shape);
    adopt.hidden = left === leftOut(shell, { ...shape, ...shown() });
    fill(surface, left ? `The surface leaves out: ${left}.` : !adopt.hidden && 'The surface includes hidden points.');
  });

  const status = el('div', { role: 'status' });
  /** @type {Shape['result'] | null} */
  let told = null;
  form.watch(() => {
    if (told !== shape.result) fill(status, resultNote(shell, shape));
    told = shape.result;
  });
  return [
    status,
    surface,
    adopt,
    ...(layers.length > 1 ? [layer, against] : []),
    form.when(() => !shape.against, level),
    (shape.ground || site.classes.includes(GROUND_CLASS)) && ground,
  ];
}

/**
 * @param {Shell} shell
 * @param {Shape} shape
 */
function leftOut(shell, { ground, without = [], withheld }) {
  const hasWithheld = shell.site.columns.some(({ name, extent }) => name === 'withheld' && extent[1] > 0);
  const classes = ground ? [] : classNames(shell, without);
  return [...classes, ...(hasWithheld && !withheld ? ['withheld points'] : [])].join(', ');
}

/**
 * @param {Shell} shell
 * @param {Shape} shape
 */
function resultNote(shell, shape) {
  const { result } = shape;
  if (result?.failure) return failure(result.failure, () => shell.service(volumes).retry(shape));
  if (!result) return null;
  if (shape.against === shape.layer) return note('The layer is set against itself.');
  const [, whole = 0] = figures(shape, shell.site.units).find(([name]) => name === 'Plan area') ?? [];
  const share = Math.round((100 * (result.volume?.area ?? whole)) / whole);
  const gap = share < 100 ? ` The surface covers only ${share}% of the polygon.` : '';
  return note(`Cut lies above the base, and fill below it.${gap}`);
}
