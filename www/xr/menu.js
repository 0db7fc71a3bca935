// A hint and three buttons. They are drawn into the room, as headsets show nothing of the page.

import { paint } from './compositor.js';
import { along, levelled } from './space.js';

/** @import { Aim } from './aim.js' */
/** @import { Models } from './models.js' */

/** The picture's pixels. The hint takes its upper half, and the buttons share the lower. */
const [WIDTH, HEIGHT] = [768, 208];

export class Menu {
  sign = { image: paint(1, 1, () => {}), pose: new DOMMatrix() };
  #painted = '';
  #xr;
  #models;

  /** @param {XRSession} xr @param {Models} models */
  constructor(xr, models) {
    this.#xr = xr;
    this.#models = models;
  }

  /** @param {DOMMatrix} head @param {XRView} view @param {Aim} aim */
  update(head, view, aim) {
    this.sign.pose = this.#pose(head, view.projectionMatrix);
    const aimedAt = aim.pointers.filter(({ source }) => source).map(({ ray }) => this.#buttonAt(ray));
    const buttons = this.#buttons().map(({ label, act }, index) => {
      return {
        label,
        ink: act ? '#e8eaed' : '#e8eaed55',
        fill: act && aimedAt.includes(index) ? '#2b6a8a' : '#1f242c',
      };
    });
    const hint = this.#hint(aim);
    const content = JSON.stringify([hint, buttons]);
    if (content === this.#painted) return;
    this.#painted = content;
    this.sign.image = paint(WIDTH, HEIGHT, (pen) => {
      Object.assign(pen, { font: '34px system-ui, sans-serif', textAlign: 'center', textBaseline: 'middle' });
      /** @param {{ label: string, ink: string, fill: string }} plate @param {number[]} box */
      const draw = ({ label, ink, fill }, [x, y, width, height]) => {
        pen.beginPath();
        pen.roundRect(x + 4, y + 4, width - 8, height - 8, 16);
        Object.assign(pen, { fillStyle: fill }).fill();
        Object.assign(pen, { fillStyle: ink }).fillText(label, x + width / 2, y + height / 2, width - 32);
      };
      draw({ label: hint, ink: '#e8eaed', fill: '#14171cb0' }, [0, HEIGHT / 6, WIDTH, HEIGHT / 3]);
      buttons.forEach((button, index) => draw(button, [(index * WIDTH) / 3, HEIGHT / 2, WIDTH / 3, HEIGHT / 2]));
    });
  }

  /** Presses the button that a ray points at, and says whether there is one. @param {DOMMatrix} ray */
  press(ray) {
    const button = this.#buttons()[this.#buttonAt(ray)];
    button?.act?.();
    return button !== undefined;
  }

  #buttons() {
    const models = this.#models;
    return [
      { label: models.isWalking ? 'Table model' : 'Walk at 1:1', act: () => models.toggleWalk() },
      { label: 'Remove', act: models.isWalking || models.shown.length === 0 ? null : () => models.removeLast() },
      { label: 'Leave', act: () => this.#xr.end() },
    ];
  }

  /** @param {Aim} aim */
  #hint(aim) {
    const { isWalking, isFull, shown } = this.#models;
    if (isWalking) return 'Walk, or tap to step, rise or sink';
    if (shown.length > 0) return `Drag, pinch or turn${isFull ? '' : '. Tap for another copy'}`;
    return aim.pointers.some(({ spot }) => spot)
      ? 'Tap to place the cloud on the ring'
      : 'Move slowly to find a surface';
  }

  /** At the foot of a phone's screen; in a headset, at the waist. @param {DOMMatrix} head @param {Float32Array} projection */
  #pose(head, projection) {
    const aspect = HEIGHT / WIDTH;
    if (this.#xr.interactionMode !== 'screen-space')
      return levelled(head)
        .translate(0, -0.56, -0.28)
        .rotate(-63, 0, 0)
        .scale(0.18, 0.18 * aspect);
    const [across, upward] = [1 / projection[0], 1 / projection[5]];
    const half = 0.92 * Math.min(across, upward);
    const [x, y] = [projection[8] * across, (projection[9] - 0.9) * upward + half * aspect];
    return head.translate(x, y, -1).scale(half, half * aspect);
  }

  /** The index of the button that a ray points at, or −1. @param {DOMMatrix} ray */
  #buttonAt(ray) {
    const local = this.sign.pose.inverse().multiply(ray);
    const reach = local.m43 / local.m33;
    const [x, y] = along(local, reach);
    return reach > 0 && Math.abs(x) < 1 && y > -1 && y < 0 ? Math.floor(1.5 * (x + 1)) : -1;
  }
}
