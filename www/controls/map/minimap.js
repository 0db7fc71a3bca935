// The whole site from above, with the ground that the camera sees. A click or a drag goes there.

import { clamp, el, freshContext, onDrag, onPixelRatioChange, pixelOf } from '../dom.js';
import { NARROW } from '../uncover.js';
import { flyToPlace, geography } from './geography.js';

/** @import { Box, ClodViewer, Position } from '../../clod-viewer.js' */
/** @import { Shell } from '../shell.js' */

/** The longer side, and that in an element as narrow as a phone. */
const SIZES = { usual: 148, narrow: 104 };
const PADDING = 8;
/** The picture is drawn anew once the colours have rested this long. */
const PAUSE = 500;

/**
 * @param {Shell} shell
 * @param {AbortSignal} signal
 */
export function open(shell, signal) {
  const { viewer } = shell;
  if (signal.aborted) return;
  const canvas = el('canvas', { class: 'surface minimap', role: 'img', 'aria-label': 'Minimap' });
  /** @type {Layout | null} */
  let layout = null;
  /** What the picture shows, or is being drawn for. It is empty while the line is down. */
  let pictured = '';
  let timer = 0;

  const draw = () => layout && paint(freshContext(canvas, layout.width, layout.height), layout, viewer);
  const render = async () => {
    const size = viewer.view.width < NARROW ? SIZES.narrow : SIZES.usual;
    const pixels = Math.round((size - 2 * PADDING) * Math.max(devicePixelRatio, 2));
    const wanted = JSON.stringify([viewer.appearance, viewer.legend, viewer.shownBasemap, shell.map?.hasOverview, size, pixels]);
    if (wanted === pictured) return;
    pictured = wanted;
    try {
      const { image, bounds } = await viewer.overview(pixels);
      if (signal.aborted) return;
      const picture = el('canvas', { width: image.width, height: image.height });
      picture.getContext('2d')?.putImageData(image, 0, 0);
      layout = new Layout(bounds, picture, size);
    } catch (error) {
      // The element tells of a line that is down, and its events tell when that is back.
      if (/** @type {{code?: unknown}} */ (error).code !== 'network') throw error;
      return void (pictured = '');
    }
    Object.assign(canvas.style, { width: `${layout.width}px`, height: `${layout.height}px` });
    if (!canvas.isConnected) shell.slots.key.append(canvas);
    draw();
  };
  const renderSoon = () => {
    clearTimeout(timer);
    timer = setTimeout(() => shell.attempt(render), PAUSE);
  };
  /** @type {(x: number, y: number, seconds: number) => unknown} */
  const go = (x, y, seconds) =>
    shell.attempt(async () => {
      const earth = await shell.service(geography);
      if (layout) flyToPlace(viewer, { target: earth.onGround(layout.place(x, y)) }, seconds);
    });
  canvas.addEventListener('pointerdown', (event) => go(...pixelOf(event, canvas), 0.5));
  onDrag(canvas, canvas, (x, y) => go(x, y, 0));

  viewer.addEventListener('appearance-change', renderSoon, { signal });
  shell.work.addEventListener('change', () => viewer.shownBasemap && renderSoon(), { signal });
  const renderAnew = () => {
    pictured = '';
    renderSoon();
  };
  viewer.addEventListener('site-change', renderAnew, { signal });
  for (const type of ['progress', 'frame']) viewer.addEventListener(type, () => pictured || renderSoon(), { signal });
  viewer.addEventListener('frame', draw, { signal });
  for (const follow of [draw, renderSoon]) onPixelRatioChange(follow, signal);
  signal.addEventListener('abort', () => {
    clearTimeout(timer);
    canvas.remove();
  });
  return render();
}

/** Where the picture lies on the minimap. */
class Layout {
  /**
   * @param {Box} bounds
   * @param {HTMLCanvasElement} picture
   * @param {number} longest
   */
  constructor(bounds, picture, longest) {
    const scale = (longest - 2 * PADDING) / Math.max(picture.width, picture.height);
    this.bounds = bounds;
    this.picture = picture;
    this.size = [picture.width * scale, picture.height * scale];
    const [width, height] = this.size.map((side) => Math.max(Math.round(side) + 2 * PADDING, longest / 3));
    this.width = width;
    this.height = height;
    this.corner = [(this.width - this.size[0]) / 2, (this.height - this.size[1]) / 2];
  }

  /**
   * @param {Position} position
   * @returns {[number, number]}
   */
  pixel([x, y]) {
    const { bounds: { min, max }, corner, size } = this;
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
    const { bounds: { min, max }, corner, size } = this;
    return [
      min[0] + clamp((x - corner[0]) / size[0], 0, 1) * (max[0] - min[0]),
      max[1] - clamp((y - corner[1]) / size[1], 0, 1) * (max[1] - min[1]),
    ];
  }
}

/**
 * @param {CanvasRenderingContext2D} ink
 * @param {Layout} layout
 * @param {ClodViewer} viewer
 */
function paint(ink, layout, viewer) {
  ink.drawImage(layout.picture, layout.corner[0], layout.corner[1], layout.size[0], layout.size[1]);
  const seen = new Path2D();
  for (const corner of groundInView(viewer)) seen.lineTo(...layout.pixel(corner));
  seen.closePath();
  const unseen = new Path2D(seen);
  unseen.rect(0, 0, layout.width, layout.height);
  Object.assign(ink, { fillStyle: '#191c2280' }).fill(unseen, 'evenodd');
  Object.assign(ink, { strokeStyle: '#ffffffb0', lineWidth: 1 }).stroke(seen);
  ink.beginPath();
  ink.arc(...layout.pixel(viewer.camera.target), 3, 0, 2 * Math.PI);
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
