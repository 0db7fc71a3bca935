// The publisher's logo and accent colour.

import { el } from './dom.js';

/** @import { Shell } from './shell.js' */

/** On the dark panels, a darker accent could not be read. In OKLCH. */
const LEAST_LIGHTNESS = 0.68;

/** @type {Record<string, string>} */
const IMAGE_TYPES = { svg: 'image/svg+xml' };

/** @param {Shell} shell */
export function accentOf({ presentation: { accent } }) {
  return accent && /^#[\da-f]{6}$/i.test(accent) ? accent : null;
}

/** The embedding page's own `--clod-accent` on the element still wins. @param {Shell} shell */
export function useAccent(shell) {
  const accent = accentOf(shell);
  if (!accent) return;
  const readable = `oklch(from ${accent} max(l, ${LEAST_LIGHTNESS}) c h)`;
  shell.adopt(`:host { --clod-accent: ${CSS.supports('color', readable) ? readable : accent}; }`);
}

/** @param {Shell} shell */
export function logoOf({ viewer, site, presentation: { logo }, signal }) {
  if (typeof logo !== 'string' || !URL.canParse(logo, site.url)) return null;
  const image = el('img', { class: 'logo', alt: 'Logo', hidden: true, load: () => (image.hidden = false) });
  // An image sends no header or signature of a private site, and does not wait for the line to come back.
  const readAsFile = async () => {
    const bytes = /** @type {Uint8Array<ArrayBuffer>} */ (await viewer.read(logo, { signal }));
    image.src = URL.createObjectURL(new Blob([bytes], { type: IMAGE_TYPES[logo.slice(-3)] }));
    await image.decode().finally(() => URL.revokeObjectURL(image.src));
  };
  image.addEventListener('error', () => readAsFile().catch(() => {}), { once: true });
  image.src = new URL(logo, site.url).href;
  return image;
}
