// The panel for links, screenshots and camera paths.

import { button, el, tile } from '../dom.js';
import { openJson, save } from '../files.js';
import { Form, actions, note, section } from '../form.js';
import { hasPage, pageLink } from '../link.js';
import { play, readPath, record, stopAt } from '../path.js';
import { pictureOf } from '../picture.js';

/** @import { Shell } from '../shell.js' */

/** Seconds from the end of a path to a view that is added to it. */
const LEG = 4;

const SCALES = [1, 2, 4];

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
  const [form, picture] = [new Form(shell, signal), shell.service(pictureState)];
  const saver = tile('picture', 'Save picture', () => shell.attempt(() => savePicture(shell, picture)));
  const print = async () => (await shell.load(() => import('../report.js'))).printReport(shell);
  const reporter = tile('report', 'Report', () => shell.attempt(print));
  form.watch(() => (saver.disabled = picture.isBusy));
  return [
    el('div', { class: 'tiles' }, hasPage(shell) && tile('link', 'Copy link', copy), saver, reporter),
    written,
    form.choice('Picture size', SCALES.map((scale) => [scale, `${scale}×`]), form.member(picture, 'scale')),
    section('Camera path', ...pathInputs(shell, form)),
  ];
}

/** It is kept when the panel closes. */
function pictureState() {
  return { scale: 1, isBusy: false };
}

/**
 * Waits for all the points of the view first, as far as they can be had.
 * @param {Shell} shell
 * @param {ReturnType<typeof pictureState>} state
 */
async function savePicture(shell, state) {
  const bar = shell.prompt('Saving the picture…', { role: 'status' });
  state.isBusy = true;
  shell.work.changed();
  try {
    const isWhole = await shell.viewer.settled().then(() => true, () => false);
    shell.signal.throwIfAborted();
    // The note must be on the screen before the drawing holds the page up.
    await new Promise((resolve) => requestAnimationFrame(() => setTimeout(resolve)));
    save(shell.fileName('.png'), await pictureOf(shell, state.scale));
    if (!isWhole) shell.say('The picture lacks the points that could not be loaded.');
  } finally {
    bar.remove();
    state.isBusy = false;
    shell.work.changed();
  }
}

/** Recording or playing goes on when the panel closes, so that the whole picture can be seen. */
function pathState() {
  return { isBusy: false };
}

/**
 * @param {Shell} shell
 * @param {Form} form
 */
function pathInputs(shell, form) {
  const { viewer, work } = shell;
  const state = shell.service(pathState);
  const setPath = form.member(work, 'path').set;
  /** @type {(yes: string, replace: () => unknown) => () => unknown} */
  const askingFirst = (yes, replace) => () =>
    shell.attempt(async () => {
      if (!work.hasUnsavedPath || (await shell.confirm('The camera path has not been saved.', yes))) await replace();
    });
  /** @type {(doing: string, job: (signal: AbortSignal) => Promise<unknown> | void) => void} */
  const run = (doing, job) => {
    if (state.isBusy) return;
    const life = new AbortController();
    const bar = shell.prompt(doing, {}, button('Stop', () => life.abort()));
    state.isBusy = true;
    job(life.signal)?.finally(() => life.abort());
    shell.signal.addEventListener('abort', () => life.abort(), { signal: life.signal });
    life.signal.addEventListener('abort', () => {
      bar.remove();
      state.isBusy = false;
      work.changed();
    });
    work.changed();
  };
  const startRecording = () =>
    run('Recording the path', (signal) => {
      work.path = [];
      record(viewer, work.path, signal);
    });
  const savePath = () => {
    save(shell.fileName('-path.json'), JSON.stringify({ path: work.path }), 'application/json');
    work.savedPath = work.path;
  };
  /** @param {unknown} json */
  const openPath = (json) => {
    setPath(readPath(json));
    work.savedPath = work.path;
  };
  const recorder = button('Record', askingFirst('Replace', startRecording));
  const player = button('Play', () => run('Playing the path', (signal) => play(viewer, work.path, signal)));
  const adder = button('Add view', () => setPath([...work.path, stopAt(viewer, (work.path.at(-1)?.time ?? -LEG) + LEG)]));
  const saver = button('Save', savePath);
  const loader = button('Open…', askingFirst('Replace', () => openJson(openPath, shell.root)));
  const clearer = button('Clear', askingFirst('Discard', () => setPath([])));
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
