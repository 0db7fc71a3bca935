// Photos are drawn on canvases and never given to an <img>. Their bytes can then come with the site's credentials, no
// SVG is ever opened, and the page's policy need not allow `blob:` or `data:`.

import { el } from '../controls/dom.js';
import { bytesAt } from './source.js';

/** @import { ClodViewer } from '../clod-viewer.js' */
/** @import { Photo } from './file.js' */

/** The pixels along the longer side of a photo that is added. */
const LONGEST_SIDE = 1600;

/** A PNG of fewer bytes is most likely a drawing, which JPEG would smudge. */
const SMALL_PNG = 400_000;

const SIGNATURES = { jpeg: /^\xff\xd8\xff/, png: /^\x89PNG/, webp: /^RIFF.{4}WEBP/s };

/** @param {Uint8Array} bytes */
function blobOf(bytes) {
  const start = String.fromCharCode(...bytes.subarray(0, 12));
  const [kind] = Object.entries(SIGNATURES).find(([, signature]) => signature.test(start)) ?? [];
  if (!kind) throw new Error('it is no JPEG, PNG or WebP');
  return new Blob([/** @type {BlobPart} */ (bytes)], { type: `image/${kind}` });
}

export class Photos {
  /** @type {WeakMap<Photo, Promise<Blob>>} */
  #blobs = new WeakMap();
  #viewer;
  #signal;

  /** @param {ClodViewer} viewer @param {AbortSignal} signal */
  constructor(viewer, signal) {
    this.#viewer = viewer;
    this.#signal = signal;
  }

  /** Fetches it once. @param {Photo} photo */
  blob(photo) {
    const read = async () => {
      const { src, url } = photo;
      if (url) return blobOf(await bytesAt(this.#viewer, url, this.#signal));
      if (!/^data:/i.test(src)) throw new Error('it lies beside the file, and shows once that is published');
      return blobOf(Uint8Array.from(atob(src.slice(src.indexOf(',') + 1)), (letter) => letter.charCodeAt(0)));
    };
    const blob = this.#blobs.get(photo) ?? read();
    this.#blobs.set(photo, blob);
    blob.catch(() => this.#blobs.delete(photo));
    return blob;
  }

  /** @param {Photo} photo @param {number} [side] The most pixels along a side. */
  async canvas(photo, side = 4096) {
    const canvas = await drawn(await this.blob(photo), side);
    return Object.assign(canvas, { role: 'img', ariaLabel: photo.caption || 'Photo' });
  }
}

/** It is turned as its EXIF data says. @param {Blob} blob @param {number} side */
async function drawn(blob, side) {
  const image = await createImageBitmap(blob).catch((cause) => {
    throw new Error('it is no picture that this browser can read', { cause });
  });
  const scale = Math.min(side / Math.max(image.width, image.height), 1);
  const [width, height] = [image.width, image.height].map((pixels) => Math.max(Math.round(pixels * scale), 1));
  const canvas = el('canvas', { width, height });
  const ink = /** @type {CanvasRenderingContext2D} */ (canvas.getContext('2d'));
  // What is transparent was drawn for paper.
  Object.assign(ink, { fillStyle: '#fff', imageSmoothingQuality: 'high' }).fillRect(0, 0, width, height);
  ink.drawImage(image, 0, 0, width, height);
  image.close();
  return canvas;
}

/**
 * A publisher's file at a size for the web. Drawing it anew also drops the camera's position and serial number.
 * @param {File} file
 * @returns {Promise<Photo>}
 */
export async function photoOf(file) {
  const canvas = await drawn(file, LONGEST_SIDE);
  const isDrawing = file.type === 'image/png' && file.size < SMALL_PNG;
  return { src: canvas.toDataURL(isDrawing ? 'image/png' : 'image/jpeg', 0.85), caption: '' };
}
