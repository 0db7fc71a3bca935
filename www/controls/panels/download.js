// The panel that cuts a LAZ file out of the site, or gives the command for a selection too large for a browser.

import { button, el, fill, tile } from '../dom.js';
import { Form, actions, note } from '../form.js';
import { FOOT, fixed, rounded, roughly, roundStep } from '../format.js';
import { failure, inPlan, followQuery, tools } from '../shapes/analysis.js';
import { show as showEditor } from '../shapes/editor.js';
import { outline } from '../shapes/figures.js';
import { allOf, classNames, shownConditions } from '../shapes/conditions.js';
import { AREAS, KINDS } from '../shapes/kinds.js';
import { transfer } from '../shapes/transfer.js';
import { undoButtons } from '../shapes/undo.js';

/** @import { Shell } from '../shell.js' */

/** @typedef {{polygon: [number, number][], layers: string[], where?: string, spacing?: number}} Selection */
/** @typedef {keyof typeof HIDDEN} Hidden */

/** The file is made in memory. */
const MOST_POINTS = 20_000_000;

/** What the picture can hide. */
const HIDDEN = {
  layers: 'hidden layers',
  classes: 'hidden classes',
  withheld: 'withheld points',
  filter: 'points outside the filter',
  clip: 'points that are clipped away',
};

/** @param {string[]} names */
const inWords = (names) => new Intl.ListFormat('en-GB').format(names);

/** What the visitor has chosen. It is kept while the panel is closed. `spacing` is in metres, or 0 for every point. */
function choices() {
  return { spacing: 0, includes: { layers: false, classes: true, withheld: true, filter: true, clip: false } };
}

/**
 * @param {Shell} shell
 * @param {AbortSignal} signal
 */
export function open(shell, signal) {
  const { viewer, work } = shell;
  const form = new Form(shell, signal);
  const editor = shell.service(showEditor);
  editor.offerHandles(() => work.area, signal);

  const drawers = AREAS.map((kind) => {
    const tool = tile(kind, KINDS[kind].label, () => editor.toggle(kind));
    form.watch(() => tool.setAttribute('aria-pressed', `${(editor.draft ?? work.area)?.kind === kind}`));
    return tool;
  });

  const { isRunning } = shell.service(transfer);
  const [status, code] = [el('div', { role: 'status' }), el('code', { tabindex: 0 })];
  const command = el('details', { hidden: shell.site.url.startsWith('local:') }, el('summary', {}, 'As a command'), code);
  const starter = button('Download LAZ', () => download(shell), { class: 'button primary' });
  let isRefused = false;
  const updateStarter = () => (starter.disabled = isRefused || isRunning());
  form.watch(updateStarter);

  const retry = followQuery(shell, signal, {
    ask: () => selectionOf(shell),
    forget: () => {
      const selection = selectionOf(shell);
      fill(status, note('Counting points…'));
      fill(code, selection && commandFor(shell, selection));
      isRefused = true;
      updateStarter();
    },
    fail: (reason) => fill(status, failure(reason, retry)),
    answer: async (selection, signal) => {
      const count = await (await tools(shell)).estimate(viewer, selection, { signal });
      signal.throwIfAborted();
      const isLarge = count.points > MOST_POINTS;
      const limit = `A browser takes ${count.least > MOST_POINTS ? 'up to' : 'about'} ${MOST_POINTS / 1e6} million.`;
      const advice = isLarge && note(`${limit} Choose a smaller area or a lower density, or run the command.`);
      fill(status, el('p', {}, countText(count, selection)), advice);
      command.open ||= isLarge;
      // Only what is certain stops a download.
      isRefused = count.most === 0 || count.least > MOST_POINTS;
      updateStarter();
    },
  });
  return [
    undoButtons(shell, editor, signal),
    el('div', { class: 'tiles' }, ...drawers),
    form.when(() => !work.area, note('Draw an area to get its points as a LAZ file, with all their columns.')),
    form.when(() => work.area, status, scopeNote(shell, form), actions(starter)),
    form.when(() => work.area, densityInput(shell, form), ...includeInputs(shell, form), command),
  ];
}

/** @param {Shell} shell */
function download(shell) {
  const selection = /** @type {Selection} */ (selectionOf(shell));
  return shell.service(transfer).start('LAZ', async (options) => {
    const content = await (await tools(shell)).download(shell.viewer, selection, options);
    return [{ label: 'LAZ', name: shell.fileName('.laz'), content }];
  });
}

/**
 * The layers to read, and the ways in which the picture hides points of the site now.
 * @param {Shell} shell
 */
function scopeOf(shell) {
  const shown = shell.site.layers.filter((name) => shell.layers.includes(name));
  const layers = shell.service(choices).includes.layers ? shell.site.layers : shown;
  const conditions = { layers: '', ...shownConditions(shell, layers) };
  const ways = /** @type {Hidden[]} */ (Object.keys(HIDDEN));
  const hidden = ways.filter((way) => (way === 'layers' ? shown.length < shell.site.layers.length : conditions[way]));
  return { layers, conditions, hidden };
}

/**
 * @param {Shell} shell
 * @returns {Selection | null}
 */
function selectionOf(shell) {
  const [{ site, work }, { spacing, includes }] = [shell, shell.service(choices)];
  if (!work.area) return null;
  const { layers, conditions, hidden } = scopeOf(shell);
  return {
    polygon: inPlan(outline(work.area).map((corner) => rounded(corner, site))),
    layers,
    where: allOf(hidden.filter((way) => !includes[way]).map((way) => conditions[way])) || undefined,
    spacing: spacing || undefined,
  };
}

/**
 * @param {Record<'points' | 'least' | 'most' | 'bytes', number>} count
 * @param {Selection} selection
 */
function countText({ points, least, most, bytes }, { layers, where, spacing }) {
  if (layers.length === 0) return 'No layer is shown.';
  if (most === 0)
    return where || spacing ? 'These choices leave no points in this area.' : 'There are no points in this area.';
  const count = roughly(points, ['', ' thousand', ' million', ' billion', ' trillion']);
  const size = roughly(bytes, [' bytes', ' kB', ' MB', ' GB', ' TB']);
  if (least === most) return `${fixed(points)} point${points === 1 ? '' : 's'}, about ${size}`;
  return points === 0 ? 'Probably few points, if any' : `About ${count} points, ${size}`;
}

/**
 * Says whether what is hidden goes along.
 * @param {Shell} shell
 * @param {Form} form
 */
function scopeNote(shell, form) {
  const [text, { includes }] = [note(''), shell.service(choices)];
  form.watch(() => {
    const { layers, hidden } = scopeOf(shell);
    /** @type {(verb: string, isIncluded: boolean) => string} */
    const telling = (verb, isIncluded) => {
      const names = hidden.filter((way) => includes[way] === isIncluded).map((way) => HIDDEN[way]);
      return names.length > 0 ? `The file ${verb} ${inWords(names)}. ` : '';
    };
    const mixed = layers.length > 1 ? `The layers ${inWords(layers)} go into one file, and cannot be told apart in it. ` : '';
    fill(text, (mixed + telling('includes', true) + telling('leaves out', false)).trim());
    text.hidden = !text.textContent;
  });
  return text;
}

/**
 * @param {Shell} shell
 * @param {Form} form
 */
function includeInputs(shell, form) {
  const { includes } = shell.service(choices);
  const classes = note('');
  form.watch(() => {
    const names = classNames(shell, shell.viewer.appearance.hiddenClasses);
    fill(classes, names.length > 0 ? `That is ${inWords(names)}.` : 'The view has met none of them so far.');
  });
  return /** @type {Hidden[]} */ (Object.keys(HIDDEN)).map((way) => {
    const set = (/** @type {boolean} */ isOn) => shell.service(showEditor).change(includes, { [way]: isOn });
    const toggle = form.toggle(`Include ${HIDDEN[way]}`, { get: () => includes[way], set });
    return form.when(() => scopeOf(shell).hidden.includes(way), toggle, way === 'classes' && classes);
  });
}

/**
 * @param {Shell} shell
 * @param {Form} form
 */
function densityInput(shell, form) {
  const [box, chosen] = [el('div'), shell.service(choices)];
  const set = (/** @type {string} */ text) => shell.service(showEditor).change(chosen, { spacing: Number(text) });
  let listed = '';
  form.watch(() => {
    const options = densities(shell, chosen.spacing);
    if (`${options}` === listed) return;
    listed = `${options}`;
    fill(box, form.select('Density', options, { get: () => `${chosen.spacing}`, set }));
  });
  return box;
}

/**
 * Spacings that are round in the visitor's unit, from a fine one to about that of the whole site's overview.
 * @param {Shell} shell
 * @param {number} chosen It is listed too, though it may have been chosen in the other unit.
 * @returns {[string, string][]}
 */
function densities(shell, chosen) {
  const { site, work } = shell;
  const [unit, symbol] = work.feet ? [FOOT, 'ft'] : [1, 'm'];
  const [east, north] = shell.offset(site.frame.min, site.frame.max);
  const [finest, coarsest] = [Math.sqrt((east * north) / site.points), Math.max(east, north) / 40];
  const spacings = new Set([0, chosen]);
  for (let spacing = Math.max(finest, 0.001) * 2; spacing < coarsest; spacing *= 2)
    spacings.add(Number((roundStep(spacing / unit) * unit).toPrecision(12)));
  const label = (/** @type {number} */ metres) => `A point every ${Number((metres / unit).toPrecision(3))} ${symbol}`;
  return [...spacings].sort((a, b) => a - b).map((metres) => [`${metres}`, metres ? label(metres) : 'Every point']);
}

/**
 * @param {Shell} shell
 * @param {Selection} selection
 */
function commandFor({ site }, { polygon, layers, where, spacing }) {
  // Double quotes work in every common shell; what some shell would still expand in them gets single ones.
  const quoted = (/** @type {string} */ word) =>
    /["$`\\!]/.test(word) ? `'${word.replaceAll("'", "'\\''")}'` : `"${word}"`;
  const ring = polygon.map((corner) => corner.join(' ')).join(', ');
  const words = [
    `clod query ${quoted(site.manifest.presentation?.relayed ?? site.url)} --polygon "POLYGON ((${ring}))"`,
    // After a space, a condition that starts with a minus would be taken for a flag.
    where && `--where=${quoted(where)}`,
    spacing && `--spacing ${spacing}`,
    layers.length < site.layers.length && `--layer=${quoted(layers.join())}`,
    '-o selection.laz',
  ];
  return words.filter(Boolean).join(' ');
}
