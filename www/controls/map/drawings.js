// Ties the controls to the element's base map, places and overlays.

/** @import { SiteMap } from '../../map/index.js' */
/** @import { Shell } from '../shell.js' */

/**
 * Resolves when the publisher's files have been read.
 * @param {Shell} shell
 */
export async function show(shell) {
  const { work, signal } = shell;
  /** @type {SiteMap} */
  const map = (shell.map = await shell.viewer.siteMap());
  /** @type {string[]} */
  let told = [];
  const follow = () => {
    map.tour?.join(shell);
    const news = map.notes.filter((note) => !told.includes(note));
    told = map.notes;
    if (news.length > 0) shell.say(news.join(' '));
    work.changed();
  };
  map.addEventListener('change', follow, { signal });
  work.addEventListener('change', () => queueMicrotask(() => map.update()), { signal });
  follow();
  await map.ready;
  return map;
}
