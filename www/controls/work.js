// The visitor's work. It outlives the controls, which are made anew when the element is moved or starts again.

/** @import { Camera } from '../clod-viewer.js' */
/** @import { Shape } from './shapes/kinds.js' */

export class Work extends EventTarget {
  feet = false;
  /** @type {Shape[]} */
  measurements = [];
  /** @type {Shape[]} The publisher's, as they came. `measurements` starts with copies of them. */
  published = [];
  /** Whether a link has asked for its own measurements only, and the publisher's have not come yet. */
  replacesPublished = false;
  /** @type {string | null} The id of the annotation that is open. */
  annotation = null;
  /** @type {import('./annotations/draft.js').Draft | null} The publisher's annotations, once they are being changed. */
  draft = null;
  /** @type {Shape | null} The box or polygon to download. */
  area = null;
  /** @type {import('./path.js').Stop[]} */
  path = [];
  /** @type {Work['path'] | null} The path that was last saved or opened. */
  savedPath = null;
  showsBlocks = false;
  /** @type {Camera | null} Where the camera stood when the selection was frozen. */
  frozenAt = null;

  get hasUnsavedPath() {
    return this.path.length > 0 && this.path !== this.savedPath;
  }

  changed() {
    this.dispatchEvent(new Event('change'));
  }
}
