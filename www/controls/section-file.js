// The inputs that save a floor plan or a section of what is shown, to scale and at full density.

import { imageWhite, layersNamed } from './derived.js';
import { button, el, fill } from './dom.js';
import { Form, actions } from './form.js';
import { FOOT } from './format.js';
import { allOf, clipSelection, shownConditions } from './shapes/conditions.js';
import { show as showEditor } from './shapes/editor.js';
import { transfer } from './shapes/transfer.js';

/** @import { Cut, Drawing } from '../tools/section.js' */
/** @import { Made } from './shapes/transfer.js' */
/** @import { Shell } from './shell.js' */

/** @type {[Drawing['format'], string][]} */
const FORMATS = [
  ['png', 'PNG with world file'],
  ['tif', 'GeoTIFF'],
  ['dxf', 'DXF'],
];

/** In the visitor's unit. */
const PIXEL_SIZES = [0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1];

/** What the visitor has chosen. It is kept while the panel is closed. A `pixel` of 0 leaves the size to the points. */
function choices() {
  return { format: 'png', pixel: '0', color: 'ink' };
}

/**
 * @param {Shell} shell
 * @param {() => Cut} cut
 * @param {AbortSignal} signal
 * @param {boolean} [isOfClip] The cut is the clip's own slab, which is drawn whichever side of it the picture keeps.
 * @returns {import('./dom.js').Child[]}
 */
export function sectionInputs(shell, cut, signal, isOfClip = false) {
  // It brings the look of the progress bar.
  shell.service(showEditor);
  const [form, chosen, { isRunning }] = [new Form(shell, signal), shell.service(choices), shell.service(transfer)];

  const pixels = el('div');
  let listed = '';
  form.watch(() => {
    const symbol = shell.work.feet ? 'ft' : 'm';
    if (symbol === listed) return;
    listed = symbol;
    const sizes = PIXEL_SIZES.map((size) => /** @type {[string, string]} */ ([`${size}`, `${size} ${symbol}`]));
    fill(pixels, form.select('Pixel size', [['0', 'Automatic'], ...sizes], form.member(chosen, 'pixel')));
  });
  const start = () => saveDrawing(shell, cut(), shownPoints(shell, isOfClip));
  const saver = button('Save drawing', start, { class: 'button primary' });
  form.watch(() => (saver.disabled = isRunning()));
  return [
    form.select('Format', FORMATS, form.member(chosen, 'format')),
    form.when(() => chosen.format !== 'dxf', pixels),
    form.select('Draw in', colorings(shell), form.member(chosen, 'color')),
    actions(saver),
  ];
}

/**
 * @param {Shell} shell
 * @returns {[string, string][]}
 */
function colorings({ site }) {
  const layers = layersNamed(site, site.layers);
  const hasColor = layers.some((layer) => layer.statistics.has_colour || imageWhite(layer));
  const hasIntensity = layers.some(({ statistics: { columns } }) => columns.intensity?.min < columns.intensity?.max);
  const all = /** @type {[string, string][]} */ ([
    ['ink', 'Black ink'],
    hasColor && ['rgb', 'True colour'],
    hasIntensity && ['intensity', 'Intensity'],
    ['height', 'Elevation'],
  ]);
  return all.filter(Boolean);
}

/**
 * @param {Shell} shell
 * @param {boolean} isOfClip
 * @returns {import('../tools.js').Selection}
 */
function shownPoints(shell, isOfClip) {
  const { classes, withheld, filter } = shownConditions(shell, shell.layers);
  const clip = isOfClip && shell.viewer.appearance.clip?.outside ? {} : clipSelection(shell);
  const where = allOf([classes, withheld, filter, clip.where ?? '']);
  return { layers: shell.layers, where: where || undefined };
}

/**
 * @param {Shell} shell
 * @param {Cut} cut
 * @param {import('../tools.js').Selection} selection
 */
function saveDrawing(shell, cut, selection) {
  const [{ format, pixel, color }, { feet }] = [shell.service(choices), shell.work];
  const resolution = Number(pixel) * (feet ? FOOT : 1) || undefined;
  const request = /** @type {Cut & Drawing} */ ({ ...cut, selection, format, resolution, color, feet });
  const kind = 'plan' in cut ? 'Plan' : 'Section';
  // A browser numbers a name that is taken, and `NAME (1).png` does not find `NAME.png (1).aux.xml`.
  const stem = shell.fileName(`-${kind.toLowerCase()}-${new Date().toTimeString().slice(0, 8).replaceAll(':', '')}`);
  return shell.service(transfer).start(kind, async (options) => {
    const { section } = await shell.load(() => import('../tools/section.js'));
    const { file, worldFile, auxiliary } = await section(shell.viewer, request, options);
    // A browser may add `.txt` to the name of a text.
    /** @type {(label: string, ending: string, bytes: Blob | string) => Made} */
    const made = (label, ending, bytes) => ({
      label,
      name: `${stem}.${ending}`,
      content: new Blob([bytes], { type: 'application/octet-stream' }),
    });
    return [
      made(kind, format, file),
      ...(worldFile ? [made('World file', 'pgw', worldFile)] : []),
      ...(auxiliary ? [made('CRS', `${format}.aux.xml`, auxiliary)] : []),
    ];
  });
}
