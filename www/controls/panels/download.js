// The panel that cuts a LAZ file out of the site, or gives the command for a selection too large for a browser.

import { button, el, fill, tile } from '../dom.js';
import { save } from '../files.js';
import { Form, actions, note } from '../form.js';
import { rounded, roughly, roundStep } from '../format.js';
import { inPlan, keepAnswered, tools } from '../shapes/analysis.js';
import { show as showEditor } from '../shapes/editor.js';
import { outline } from '../shapes/figures.js';
import { KINDS } from '../shapes/kinds.js';

/** @import { Shape } from '../shapes/kinds.js' */
/** @import { Shell } from '../shell.js' */

/** @typedef {{polygon: [number, number][], layers: string[], spacing?: number}} Selection */

/** The file is made in memory. */
const MOST_POINTS = 20_000_000;

/**
 * What the visitor has chosen. It is kept while the panel is closed.
 * @returns {{shape: Shape | null, spacing: string}}
 */
function choices() {
  return { shape: null, spacing: '' };
}

/**
 * @param {Shell} shell
 * @param {AbortSignal} signal
 */
export function open(shell, signal) {
  const { viewer, site, work } = shell;
  const form = new Form(shell, signal);
  const editor = shell.service(showEditor);
  const chosen = shell.service(choices);
  editor.select(chosen.shape);
  signal.addEventListener('abort', () => editor.select(null));

  const drawers = /** @type {const} */ (['box', 'polygon']).map((kind) => {
    const tool = tile(kind, KINDS[kind].label, async () => {
      /** @type {Shape} */
      const shape = { kind, points: [] };
      if (await editor.draw(shape, signal)) chosen.shape = shape;
      if (!signal.aborted && !editor.draft) editor.select(chosen.shape);
    });
    form.watch(() => tool.setAttribute('aria-pressed', `${(editor.draft ?? chosen.shape)?.kind === kind}`));
    return tool;
  });
  const density = form.select('Density', densities(shell), {
    get: () => chosen.spacing,
    set: (spacing) => {
      chosen.spacing = spacing;
      work.changed();
    },
  });

  const result = el('div', { class: 'group', role: 'status' });
  keepAnswered(shell, signal, {
    ask: () =>
      chosen.shape && {
        polygon: inPlan(outline(chosen.shape).map((corner) => rounded(corner, site))),
        layers: shell.layers,
        spacing: Number(chosen.spacing) || undefined,
      },
    answer: async (selection, signal) => {
      const { points, bytes } = await (await tools()).estimate(viewer, selection, { signal });
      signal.throwIfAborted();
      if (points === 0) return fill(result, note('There are no points in this area.'));
      const count = roughly(points, ['', ' thousand', ' million', ' billion', ' trillion']);
      const size = el('p', {}, `About ${count} points, ${roughly(bytes, [' bytes', ' kB', ' MB', ' GB', ' TB'])}`);
      fill(
        result,
        size,
        ...(points > MOST_POINTS ? command(shell, selection) : [downloader(shell, selection, signal)]),
      );
    },
    report: (text) => fill(result, note(text)),
  });
  return [
    el('div', { class: 'tiles' }, ...drawers),
    form.when(() => !chosen.shape, note('Draw an area to get its points as a LAZ file, with all their columns.')),
    form.when(() => chosen.shape, density, result),
  ];
}

/**
 * Spacings from about that of the whole site's overview down to a fine one.
 * @param {Shell} shell
 * @returns {[string, string][]}
 */
function densities(shell) {
  const [east, north] = shell.offset(shell.site.frame.min, shell.site.frame.max);
  const [finest, coarsest] = [Math.sqrt((east * north) / shell.site.points), Math.max(east, north) / 40];
  const spacings = new Set();
  for (let spacing = Math.max(finest, 0.001) * 2; spacing < coarsest; spacing *= 2) spacings.add(roundStep(spacing));
  return [
    ['', 'Every point'],
    ...[...spacings].map((metres) => /** @type {[string, string]} */ ([`${metres}`, `A point every ${metres} m`])),
  ];
}

/**
 * A button that turns into a progress bar.
 * @param {Shell} shell
 * @param {Selection} selection
 * @param {AbortSignal} signal
 */
function downloader(shell, selection, signal) {
  const start = async () => {
    const life = new AbortController();
    signal.addEventListener('abort', () => life.abort());
    const bar = el('progress', { 'aria-label': 'Making the file' });
    const cancel = button('Cancel', () => life.abort());
    fill(box, bar, cancel);
    cancel.focus();
    const onProgress = (/** @type {number} */ fraction) => (bar.value = fraction);
    await shell.attempt(async () => {
      const file = await (await tools()).download(shell.viewer, selection, { signal: life.signal, onProgress });
      save(shell.fileName('.laz'), file);
    });
    fill(box, starter);
  };
  const starter = button('Download LAZ', start, { class: 'button primary' });
  const box = actions(starter);
  return box;
}

/**
 * @param {Shell} shell
 * @param {Selection} selection
 */
function command({ site }, { polygon, layers, spacing }) {
  // Double quotes work in every common shell; what some shell would still expand in them gets single ones.
  const quoted = (/** @type {string} */ word) =>
    /["$`\\!]/.test(word) ? `'${word.replaceAll("'", "'\\''")}'` : `"${word}"`;
  const ring = polygon.map((corner) => corner.join(' ')).join(', ');
  const words = [
    `clod query ${quoted(site.url)} --polygon "POLYGON ((${ring}))"`,
    spacing && `--spacing ${spacing}`,
    layers.length < site.layers.length && `--layer ${quoted(layers.join())}`,
    '-o selection.laz',
  ];
  const advice = `A browser takes up to ${MOST_POINTS / 1e6} million. Choose a smaller area or a lower density, or run:`;
  return [note(advice), el('code', { tabindex: 0 }, words.filter(Boolean).join(' '))];
}
