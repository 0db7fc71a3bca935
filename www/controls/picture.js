// The picture as a file that can be read without the viewer: with its pins, measurements, legend, scale and attribution.

import { groundOf } from '../background.js';
import { keysOf } from './legend.js';
import { datesOf } from './months.js';
import { scaleBar } from './navigation.js';
import { FONT } from './overlay.js';

/** @import { Key } from './legend.js' */
/** @import { Shell } from './shell.js' */

/** @typedef {OffscreenCanvasRenderingContext2D} Ink It counts in CSS pixels. */
/** @typedef {{width: number, height: number, draw(): void}} Row It draws from the origin, at its top left. */

const [TEXT, PLATE] = ['#e9ecf0', '#14171ce6'];
const [MARGIN, PADDING, LINE] = [12, 8, 16];
const RAMP_WIDTH = 132;

/**
 * @param {Shell} shell
 * @param {number} scale Multiplies the pixels along each side.
 * @returns {Promise<Blob>}
 */
export async function pictureOf(shell, scale) {
  const { viewer, overlay, map, work } = shell;
  const cloud = await createImageBitmap(await viewer.screenshot('image/png', { scale }));
  const { width, height, metresPerPixel } = viewer.view;
  const canvas = new OffscreenCanvas(cloud.width, cloud.height);
  const ink = /** @type {Ink} */ (canvas.getContext('2d'));
  ink.drawImage(cloud, 0, 0);
  const lines = document.createElement('canvas');
  for (const layer of [map?.labels.overlay, overlay, map?.tour?.pins].filter((it) => it !== undefined)) {
    layer.paintOn(lines, cloud.width / width);
    if (!lines.hidden) ink.drawImage(lines, 0, 0, cloud.width, cloud.height);
  }
  ink.scale(cloud.width / width, cloud.height / height);
  Object.assign(ink, { font: `11px ${FONT}`, textBaseline: 'middle' });

  const { swipe, background } = viewer.appearance;
  if (swipe) {
    const x = swipe.at * width;
    Object.assign(ink, { fillStyle: PLATE }).fillRect(x - 2, 0, 4, height);
    Object.assign(ink, { fillStyle: '#fff' }).fillRect(x - 1, 0, 2, height);
    plate(ink, [textRow(ink, swipe.left, width / 2)], [x - PADDING, MARGIN], [1, 0]);
    plate(ink, [textRow(ink, swipe.right, width / 2)], [x + PADDING, MARGIN], [0, 0]);
  }
  let foot = height - MARGIN;
  if (viewer.credit) {
    const credit = textRow(ink, viewer.credit, width - 2 * (MARGIN + PADDING));
    const top = plate(ink, [credit], [width - MARGIN, foot], [1, 1]);
    if (credit.width > width - 2 * RAMP_WIDTH) foot = top - PADDING;
  }
  const rows = keysOf(shell).flatMap((key) => keyRows(ink, key, groundOf(background)));
  const dates = datesOf(shell.site, swipe ? [] : shell.layers).map(({ label }) => textRow(ink, label));
  plate(ink, [...dates, ...rows, scaleRow(ink, scaleBar(metresPerPixel, work.feet))], [MARGIN, foot], [0, 1]);
  return canvas.convertToBlob();
}

/**
 * Draws rows on a dark ground, and returns the y of its top.
 * @param {Ink} ink
 * @param {Row[]} rows
 * @param {number[]} pixel Where one of its corners lies.
 * @param {number[]} corner Which that is, from 0, 0 at the top left to 1, 1.
 */
function plate(ink, rows, [x, y], corner) {
  const width = Math.max(...rows.map((row) => row.width)) + 2 * PADDING;
  const height = rows.reduce((sum, row) => sum + row.height, PADDING);
  const [left, top] = [x - corner[0] * width, y - corner[1] * height].map((at) => Math.round(Math.max(at, 0)));
  ink.save();
  ink.beginPath();
  ink.roundRect(left, top, width, height, 6);
  Object.assign(ink, { fillStyle: PLATE }).fill();
  ink.translate(left + PADDING, top + PADDING / 2);
  for (const row of rows) {
    ink.fillStyle = TEXT;
    row.draw();
    ink.translate(0, row.height);
  }
  ink.restore();
  return top;
}

/**
 * @param {Ink} ink
 * @param {string} text
 * @returns {Row}
 */
function textRow(ink, text, widest = 240, indent = 0) {
  const width = Math.min(ink.measureText(text).width, widest);
  return { width: indent + width, height: LINE, draw: () => ink.fillText(text, indent, LINE / 2, widest) };
}

/**
 * @param {Ink} ink
 * @param {Key} key
 * @param {string} background
 * @returns {Row[]}
 */
function keyRows(ink, key, background) {
  if ('entries' in key) {
    return key.entries.map(({ color, label }) => {
      const name = textRow(ink, label, undefined, 15);
      const draw = () => {
        name.draw();
        Object.assign(ink, { fillStyle: color }).fillRect(0, 3, 9, 9);
      };
      return { ...name, draw };
    });
  }
  const [low, high] = key.ends.map((end) => ink.measureText(end).width);
  const width = Math.max(RAMP_WIDTH, low + high + PADDING);
  const draw = () => {
    ink.fillText(key.ends[0], 0, 12 + LINE / 2);
    ink.fillText(key.ends[1], width - high, 12 + LINE / 2);
    Object.assign(ink, { fillStyle: background }).fillRect(-1, 1, width + 2, 8);
    const gradient = ink.createLinearGradient(0, 0, width, 0);
    key.colors.forEach((color, index) => gradient.addColorStop(index / Math.max(key.colors.length - 1, 1), color));
    Object.assign(ink, { fillStyle: gradient }).fillRect(0, 2, width, 6);
  };
  return [textRow(ink, key.title), { width, height: 12 + LINE, draw }];
}

/**
 * @param {Ink} ink
 * @param {{label: string, pixels: number}} bar
 * @returns {Row}
 */
function scaleRow(ink, { label, pixels }) {
  const draw = () => {
    ink.fillText(label, 5, 4 + LINE / 2);
    ink.fillRect(0, LINE + 3, pixels, 2);
    for (const x of [0, pixels - 1.5]) ink.fillRect(x, LINE, 1.5, 5);
  };
  return { width: Math.max(pixels, ink.measureText(label).width + 5), height: LINE + 9, draw };
}
