// The publisher's work as one file: annotations, measurements and the start view.

import { readAnnotations, toFeature } from '../../annotations/file.js';
import { loadGeography } from '../../map/geography.js';
import { button, el } from '../dom.js';
import { LARGEST_FILE, openJson, readBlob, save } from '../files.js';
import { lensAtStart, viewIn, viewParts } from '../link.js';
import { geography } from '../map/geography.js';
import { toFeatures } from '../shapes/export.js';
import { shapesOf } from '../shapes/import.js';
import { volumes } from '../shapes/volumes.js';

/** @import { Annotation, Photo } from '../../annotations/file.js' */
/** @import { Tour } from '../../annotations/tour.js' */
/** @import { Shell } from '../shell.js' */

/** @typedef {{annotations: Annotation[], view: string, isSaved: boolean}} Draft `view` is the start view. */

/** What is published, as something to edit. @param {Shell} shell @param {Tour} tour @returns {Draft} */
export function draftOf(shell, tour) {
  if (shell.work.draft) return shell.work.draft;
  // The site's own start view may have been changed since its file was published.
  const view = (!shell.map?.annotationFile?.isPublished && tour.contents.view) || publishedStart(shell);
  return { annotations: tour.annotations, view, isSaved: true };
}

/** @param {Shell} shell */
function publishedStart(shell) {
  const { camera, appearance = {}, view } = shell.presentation;
  const start = { lens: lensAtStart(shell.site), style: appearance, hidden: [], feet: view?.feet };
  return camera ? viewParts(shell, { ...start, camera, aspect: camera.aspect }).join('&') : '';
}

/**
 * A view names only what differs from the site's start. Publishing another start view must not change what it shows.
 * @param {Shell} shell
 * @param {string} view
 * @param {string} start
 */
function independentOf(shell, view, start) {
  const parsed = viewIn(view);
  const usual = Object.entries(shell.viewer.defaultAppearance);
  const coming = new Map(Object.entries(viewIn(start).style));
  const going = usual.filter(
    ([name, value]) =>
      coming.has(name) && !(name in parsed.style) && JSON.stringify(coming.get(name)) !== JSON.stringify(value),
  );
  if (!view || going.length === 0) return view;
  return viewParts(shell, { ...parsed, style: { ...Object.fromEntries(going), ...parsed.style } }).join('&');
}

/**
 * Waits for the volumes and the published photos, unless the publisher says not to.
 * @param {Shell} shell
 * @param {Tour} tour
 * @returns {Promise<string>} The file's name.
 */
export async function saveDraft(shell, tour) {
  const { work, site } = shell;
  const earth = await shell.service(geography);
  /** @type {Map<Photo, string>} */
  const embedded = new Map();
  const embed = async (/** @type {Photo} */ photo) =>
    embedded.set(photo, await readBlob(await tour.photos.blob(photo), 'readAsDataURL'));
  const linked = () => tour.annotations.flatMap(({ photos }) => photos).filter(({ src }) => !/^data:/i.test(src));
  const { isWorking, settled, unknownInWords } = shell.service(volumes);
  await unlessSkipped(
    shell,
    isWorking() ? 'Waiting for the volumes…' : 'Waiting for the photos…',
    Promise.allSettled([settled(), ...linked().map(embed)]),
  );
  const { annotations, view } = draftOf(shell, tour);
  const points = annotations.map((annotation) => {
    const photos = annotation.photos.map((photo) => ({ ...photo, src: embedded.get(photo) ?? photo.src }));
    return toFeature({ ...annotation, photos, view: independentOf(shell, annotation.view, view) }, site, earth);
  });
  const features = [...points, ...toFeatures(work.measurements, site, earth)];
  const text = JSON.stringify({ type: 'FeatureCollection', view: view || undefined, features });
  const name = shell.fileName('-annotations.geojson');
  const file = new Blob([text, '\n'], { type: 'application/geo+json' });
  save(name, file);
  const apart = linked().filter((photo) => !embedded.has(photo));
  const warnings = [
    unknownInWords() && `${unknownInWords()} saved without a figure.`,
    apart.length > 0 &&
      `${apart[0].src}${apart.length > 1 ? ` and ${apart.length - 1} more` : ''} must lie beside the file.`,
    file.size > LARGEST_FILE && `The file has over ${LARGEST_FILE / 1e6} MB, which is too much to open here again.`,
  ].filter(Boolean);
  if (warnings.length > 0) shell.say(warnings.join(' '));
  return name;
}

/** @param {Shell} shell @param {string} text @param {Promise<unknown>} job */
async function unlessSkipped(shell, text, job) {
  const bar = el('div', { class: 'surface prompt' }, el('span', {}, text));
  const skipped = new Promise((resolve) => bar.append(button('Save now', () => resolve(null))));
  const timer = setTimeout(() => shell.slots.hint.append(bar), 300);
  await Promise.race([job, skipped]);
  clearTimeout(timer);
  bar.remove();
}

/**
 * Asks for a file, and hands it over only if all of it can be read.
 * @param {Shell} shell
 * @param {Tour} tour
 * @param {(draft: Draft) => void} use
 */
export function openDraft(shell, tour, use) {
  const { viewer, site, work, signal } = shell;
  const open = async (/** @type {unknown} */ json) => {
    const known = await shell.service(geography);
    const earth =
      known.isOnEarth || !site.manifest.crs ? known : await loadGeography(viewer, site, { signal, needsEarth: true });
    const { annotations, measurements, view } = readAnnotations(json, { site, earth });
    const shapes = shapesOf(measurements, site, earth);
    // A copy of the site's own file names the site's own photos.
    const published = tour.contents.annotations.flatMap(({ photos }) => photos).filter(({ url }) => url);
    for (const photo of annotations.flatMap(({ photos }) => photos))
      photo.url = published.find(({ src }) => src === photo.src)?.url;
    work.measurements = shapes;
    use({ annotations, view: view || publishedStart(shell), isSaved: true });
  };
  return openJson(open, shell.root);
}
