// The whole site from above, with the ground that the camera sees. A click or a drag goes there.

import { el, freshContext, onDrag, pixelOf } from '../dom.js';
import { geography } from './geography.js';

/** @import { Box, ClodViewer, Position } from '../../clod-viewer.js' */
/** @import { Shell } from '../shell.js' */

const SIZE = 148;
const PADDING = 8;
/** The picture is drawn anew once the colours have rested this long. */
const PAUSE = 500;

/**
 * @param {Shell} shell
 * @param {AbortSignal} signal
 */
export async function open(shell, signal) {
  const { viewer } = shell;
  const picture = el('canvas');
  const render = async () => {
    const { image, bounds } = await viewer.overview(Math.round((SIZE - 2 * PADDING) * Math.max(devicePixelRatio, 2)));
    Object.assign(picture, { width: image.width, height: image.height }).getContext('2d')?.putImageData(image, 0, 0);
    return bounds;
  };
  const [bounds, earth] = await Promise.all([render(), shell.service(geography)]);
  if (signal.aborted) return;

  const sheet = new Sheet(bounds, picture);
  const canvas = el('canvas', { class: 'surface minimap', role: 'img', 'aria-label': 'Minimap' });
  Object.assign(canvas.style, { width: `${sheet.width}px`, height: `${sheet.height}px` });
  const draw = () => paint(freshContext(canvas, sheet.width, sheet.height), sheet, viewer);
  /** @type {(x: number, y: number, seconds?: number) => unknown} */
  const go = (x, y, seconds) => viewer.flyTo({ target: earth.onGround(sheet.place(x, y)) }, { seconds });
  canvas.addEventListener('pointerdown', (event) => go(...pixelOf(event, canvas), 0.5));
  onDrag(canvas, canvas, (x, y) => go(x, y, 0));

  let timer = 0;
  const recolor = () => {
    clearTimeout(timer);
    timer = setTimeout(() => shell.attempt(() => render().then(draw)), PAUSE);
  };
  viewer.addEventListener('appearance-change', recolor, { signal });
  viewer.addEventListener('frame', draw, { signal });
  signal.addEventListener('abort', () => {
    clearTimeout(timer);
    canvas.remove();
  });
  shell.slots.key.append(canvas);
  draw();
}

/** Where the picture lies on the minimap. */
class Sheet {
  /**
   * @param {Box} bounds
   * @param {HTMLCanvasElement} picture
   */
  constructor(bounds, picture) {
    const scale = (SIZE - 2 * PADDING) / Math.max(picture.width, picture.height);
    this.bounds = bounds;
    this.picture = picture;
    this.size = [picture.width * scale, picture.height * scale];
    const [width, height] = this.size.map((side) => Math.max(Math.round(side) + 2 * PADDING, SIZE / 3));
    this.width = width;
    this.height = height;
    this.corner = [(this.width - this.size[0]) / 2, (this.height - this.size[1]) / 2];
  }

  /**
   * @param {Position} position
   * @returns {[number, number]}
   */
  pixel([x, y]) {
    const {
      bounds: { min, max },
      corner,
      size,
    } = this;
    return [
      corner[0] + ((x - min[0]) / (max[0] - min[0])) * size[0],
      corner[1] + ((max[1] - y) / (max[1] - min[1])) * size[1],
    ];
  }

  /**
   * @param {number} x
   * @param {number} y
   */
  place(x, y) {
    const {
      bounds: { min, max },
      corner,
      size,
    } = this;
    return [
      min[0] + ((x - corner[0]) / size[0]) * (max[0] - min[0]),
      max[1] - ((y - corner[1]) / size[1]) * (max[1] - min[1]),
    ];
  }
}

/**
 * @param {CanvasRenderingContext2D} ink
 * @param {Sheet} sheet
 * @param {ClodViewer} viewer
 */
function paint(ink, sheet, viewer) {
  ink.drawImage(sheet.picture, sheet.corner[0], sheet.corner[1], sheet.size[0], sheet.size[1]);
  const seen = new Path2D();
  for (const corner of groundInView(viewer)) seen.lineTo(...sheet.pixel(corner));
  seen.closePath();
  const unseen = new Path2D(seen);
  unseen.rect(0, 0, sheet.width, sheet.height);
  Object.assign(ink, { fillStyle: '#191c2280' }).fill(unseen, 'evenodd');
  Object.assign(ink, { strokeStyle: '#ffffffb0', lineWidth: 1 }).stroke(seen);
  ink.beginPath();
  ink.arc(...sheet.pixel(viewer.camera.target), 3, 0, 2 * Math.PI);
  Object.assign(ink, { fillStyle: '#fff', strokeStyle: '#14171c' }).fill();
  ink.stroke();
}

/**
 * Where the corners of the view meet the level of the target. Corners in the sky come down to the horizon.
 * @param {ClodViewer} viewer
 */
function groundInView(viewer) {
  const { width, height } = viewer.view;
  const level = viewer.camera.target[2];
  let top = 0;
  while (top < height && !viewer.unproject(0, top, level)) top += height / 32;
  const corners = [
    [0, height],
    [0, top],
    [width, top],
    [width, height],
  ];
  return corners.map(([x, y]) => viewer.unproject(x, y, level)).filter((corner) => corner !== null);
}
