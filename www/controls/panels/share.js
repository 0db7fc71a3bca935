// The panel for links, screenshots and camera paths.

import { button, el, tile } from '../dom.js';
import { openJson, save } from '../files.js';
import { Form, actions, note, section } from '../form.js';
import { pageLink } from '../link.js';
import { FONT } from '../overlay.js';
import { play, readPath, record } from '../path.js';

/** @import { Stop } from '../path.js' */
/** @import { Shell } from '../shell.js' */

/** Seconds from the end of a path to a view that is added to it. */
const LEG = 4;

/**
 * @param {Shell} shell
 * @param {AbortSignal} signal
 */
export function open(shell, signal) {
  const written = el('code', { hidden: true });
  const copy = async () => {
    try {
      await navigator.clipboard.writeText(pageLink(shell));
      shell.say('Copied a link to this view.');
    } catch {
      // A page on plain HTTP, or in an iframe, may have no clipboard.
      Object.assign(written, { hidden: false, textContent: pageLink(shell) });
    }
  };
  const shoot = () => shell.attempt(async () => save(shell.fileName('.png'), await screenshot(shell)));
  return [
    el('div', { class: 'tiles' }, tile('link', 'Copy link', copy), tile('picture', 'Save picture', shoot)),
    written,
    section('Camera path', ...pathInputs(shell, new Form(shell, signal))),
  ];
}

/**
 * The picture with its measurements, labels and attribution.
 * @param {Shell} shell
 * @returns {Promise<Blob>}
 */
async function screenshot({ viewer, overlay, presentation }) {
  const picture = await createImageBitmap(await viewer.screenshot());
  const { width, height } = picture;
  const canvas = new OffscreenCanvas(width, height);
  const ink = /** @type {OffscreenCanvasRenderingContext2D} */ (canvas.getContext('2d'));
  ink.drawImage(picture, 0, 0);
  if (!overlay.canvas.hidden) ink.drawImage(overlay.canvas, 0, 0, width, height);
  const size = (11 * width) / viewer.view.width;
  Object.assign(ink, {
    font: `${size}px ${FONT}`,
    textAlign: 'right',
    fillStyle: '#fff',
    shadowColor: '#000',
    shadowBlur: 4,
  });
  ink.fillText(presentation.attribution ?? '', width - size, height - size, width - 2 * size);
  return canvas.convertToBlob();
}

/**
 * Recording or playing. It goes on when the panel closes, so that the whole picture can be seen.
 * @returns {{isBusy: boolean}}
 */
function projector() {
  return { isBusy: false };
}

/**
 * @param {Shell} shell
 * @param {Form} form
 */
function pathInputs(shell, form) {
  const { viewer, work } = shell;
  const state = shell.service(projector);
  /** @param {Stop[]} path */
  const setPath = (path) => {
    work.path = path;
    work.changed();
  };
  /** @type {(name: string, run: (signal: AbortSignal) => Promise<unknown> | void) => HTMLButtonElement} */
  const runner = (name, run) =>
    button(name, () => {
      const life = new AbortController();
      const bar = el(
        'div',
        { class: 'surface prompt' },
        el('span', {}, `${name}ing the path`),
        button('Stop', () => life.abort()),
      );
      shell.signal.addEventListener('abort', () => life.abort(), { signal: life.signal });
      life.signal.addEventListener('abort', () => {
        bar.remove();
        state.isBusy = false;
        work.changed();
      });
      state.isBusy = true;
      shell.slots.hint.append(bar);
      run(life.signal)?.finally(() => life.abort());
      work.changed();
    });
  const recorder = runner('Record', (signal) => {
    work.path = [];
    record(viewer, (stop) => work.path.push(stop), signal);
  });
  const player = runner('Play', (signal) => play(viewer, work.path, signal));
  const adder = button('Add view', () =>
    setPath([...work.path, { time: (work.path.at(-1)?.time ?? -LEG) + LEG, ...viewer.camera }]),
  );
  const saver = button('Save', () =>
    save(shell.fileName('-path.json'), JSON.stringify({ path: work.path }), 'application/json'),
  );
  const loader = button('Open…', () => shell.attempt(() => openJson((json) => setPath(readPath(json)))));
  const clearer = button('Clear', () => setPath([]));
  const status = note('');

  form.watch(() => {
    const { path } = work;
    const { isBusy } = state;
    recorder.disabled = adder.disabled = loader.disabled = isBusy;
    player.disabled = saver.disabled = isBusy || path.length < 2;
    clearer.disabled = isBusy || path.length === 0;
    if (path.length > 1)
      status.textContent = `${path.length} views in ${Math.round(path[path.length - 1].time - path[0].time)} s.`;
    else
      status.textContent =
        path.length === 1 ? 'Move, then add another view.' : 'Record as you move, or add views one by one.';
  });
  return [status, actions(recorder, adder, player), actions(saver, loader, clearer)];
}
