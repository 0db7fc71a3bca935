// Which of the cameras that render a scene chooses a cloud's points, where the page does not say.
//
// If each did, a mirror or an inset would turn the choice over twice in every frame, and it would never settle.

/** @import { Camera } from 'three' */

export class Chooser {
  /** How well the cameras of the last frame and of this one suit. @type {Map<Camera, number>[]} */
  #frames = [new Map(), new Map()];
  /** @type {unknown} */
  #time = null;

  /**
   * Says whether a camera that renders now is the one. Of those that suit as well, the later is.
   * @param {Camera} camera
   * @param {number[]} size Of its viewport.
   * @param {number[]} canvasSize
   */
  chooses(camera, [width, height], canvasSize) {
    if (this.#time !== (this.#time = document.timeline.currentTime)) this.#frames = [this.#frames[1], new Map()];
    this.#frames[1].set(
      camera,
      -Math.abs(Math.log(width / canvasSize[0])) - Math.abs(Math.log(height / canvasSize[1])),
    );
    const all = [...new Map([...this.#frames[0], ...this.#frames[1]])];
    return all.reduce((best, other) => (other[1] >= best[1] ? other : best))[0] === camera;
  }
}
