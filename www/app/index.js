// The page of `clod app`: a viewer with no cloud, which opens an address or a local file.
//
// Each cloud gets an entry in the history and an element of its own. A new element keeps nothing of the last cloud, and
// reads the view from the fragment as on a site's page. Loading the page anew would do that too, but lose a file or a password.

import '../clod-viewer.js';
import { nameOf, publicAddress, splitQuery } from './addresses.js';

/** @typedef {string | File} Source An empty string stands for the start screen. */

const TITLE = document.title;
const EXAMPLE = document.querySelector('input')?.placeholder ?? '';
const NO_ADDRESS = 'That is not a web address. It must start with https://, with any of @ / ? # in a password percent-encoded.';

/** @param {string} selector */
const find = (selector) => /** @type {HTMLElement} */ (document.querySelector(selector));
const [field, picker] = /** @type {HTMLInputElement[]} */ ([find('#address'), find('#file')]);

/** What each entry of the history shows, by its state. Browsers write states to disk, so those are only keys. @type {Map<number, Source>} */
const sources = new Map();
let shownKey = 0;

/** No text takes the message away. @param {string} text */
function say(text) {
  find('#problem').textContent = text;
}

/** @param {string} text */
function blameAddress(text) {
  say(text);
  field.ariaInvalid = 'true';
  field.focus();
}

/** @param {Source} source @param {'pushState' | 'replaceState'} how @param {string} hash */
function record(source, how, hash) {
  const { others } = splitQuery(location.search);
  const address = typeof source === 'string' && publicAddress(source);
  if (address) others.set('src', address);
  const key = Math.random();
  sources.set(key, source);
  history[how](key, '', Object.assign(new URL(document.URL), { search: `${others}`, hash }));
}

/** Shows what the present entry of the history stands for. */
function show() {
  if (!sources.has(history.state)) {
    const { src } = splitQuery(location.search);
    record(src, 'replaceState', src && location.hash);
  }
  const source = sources.get((shownKey = history.state)) ?? '';
  const isFile = source instanceof File;
  const address = isFile ? '' : publicAddress(source);
  const name = isFile ? source.name : address && nameOf(address);
  say('');
  Object.assign(field, { value: isFile ? '' : source, placeholder: isFile ? name : EXAMPLE, ariaInvalid: null });
  document.title = name ? `${name} – ${TITLE}` : TITLE;
  document.body.classList.toggle('showing', !!name);
  find('main').replaceChildren();
  if (!name) return source ? blameAddress(NO_ADDRESS) : field.focus();

  const viewer = Object.assign(document.createElement('clod-viewer'), { alt: name, loading: 'eager', controls: true });
  viewer.toggleAttribute('standalone');
  find('main').append(viewer);
  if (isFile) return viewer.open(source);
  viewer.src = source;

  let hasPicture = false;
  viewer.addEventListener('load', () => {
    hasPicture = true;
    say('');
    field.ariaInvalid = null;
    // A password stays in sight only while it may need correcting.
    if (field.value === source) field.value = address ?? '';
    const title = viewer.site?.manifest.presentation?.title;
    if (title) document.title = `${(viewer.alt = title)} – ${TITLE}`;
  });
  viewer.addEventListener('error', ({ detail }) => {
    if (hasPicture || ['gpu', 'internal'].includes(detail.code)) return;
    // To the element, this looks like a network that is down.
    const isMixed = location.protocol === 'https:' && /^http:/i.test(source) && ['network', 'cors'].includes(detail.code);
    blameAddress(isMixed ? 'Browsers do not let an https:// page read an http:// address. Try it with https://.' : '');
  });
}

/** @param {Source} source @param {string} hash */
function open(source, hash = '') {
  record(source, source === sources.get(shownKey) ? 'replaceState' : 'pushState', hash);
  show();
  find('clod-viewer').focus(/** @type {FocusOptions} */ ({ focusVisible: false }));
}

/** @param {string} text */
function openAddress(text) {
  if (!text) return field.focus();
  // Browsers copy some addresses without their scheme.
  const src = /^[\w-]+(\.[\w-]+)+\//.test(text) ? `https://${text}` : text;
  // A link to a view of a site opens that view.
  const shown = sources.get(shownKey);
  // A renewed signature names the same dataset, so the view and the measurements stay.
  const kept = typeof shown === 'string' && shown !== src && shown.split('?')[0] === src.split('?')[0] && /\.\w+(\?|$)/.test(src);
  if (publicAddress(src)) open(src, /#(view|annotation)=.*/.exec(src)?.[0] ?? (kept ? location.hash : ''));
  else blameAddress(NO_ADDRESS);
}

/** @param {File[]} files @param {boolean} hasFolder */
function openFiles(files, hasFolder) {
  if (hasFolder) say('A folder cannot be opened here. Drop one LAS or LAZ file, or run “clod view” with the folder.');
  else if (files.length > 1) say('Drop one file at a time. To see several together, join them with “clod build”.');
  else if (/\.la[sz]$/i.test(files[0].name)) open(files[0]);
  else say(`“${files[0].name}” is not a LAS or LAZ file. Open EPT, Potree and catalogues by their address, or with “clod view”.`);
}

find('form').addEventListener('submit', (event) => {
  event.preventDefault();
  openAddress(field.value.trim());
});
// Safari gives a pressed button no focus, and the bar's would vanish before the click.
find('button').addEventListener('mousedown', (event) => event.preventDefault());
field.addEventListener('focus', () => field.ariaInvalid || field.select());
field.addEventListener('input', () => (field.ariaInvalid = null));
picker.addEventListener('change', () => {
  if (picker.files?.length) openFiles([...picker.files], false);
  // Else the same file could not be chosen again.
  picker.value = '';
});

/** @param {DragEvent} event */
const hasFiles = (event) => !!event.dataTransfer?.types.includes('Files');
addEventListener('dragover', (event) => {
  if (!hasFiles(event)) return;
  event.preventDefault();
  document.body.classList.add('dragging');
});
addEventListener('dragleave', (event) => event.relatedTarget || document.body.classList.remove('dragging'));
// A drag that is cancelled does not always say so. The pointer reports again only once it is over.
addEventListener('pointermove', () => document.body.classList.remove('dragging'));
addEventListener('drop', (event) => {
  if (!event.dataTransfer || !hasFiles(event)) return;
  event.preventDefault();
  document.body.classList.remove('dragging');
  const { files, items } = event.dataTransfer;
  const hasFolder = [...items].some((item) => item.webkitGetAsEntry()?.isDirectory);
  if (files.length > 0) openFiles([...files], hasFolder);
});

// Over a cloud, the message must not stay in the way.
for (const type of ['pointerdown', 'keydown']) {
  addEventListener(type, () => document.body.matches('.showing') && say(''), { capture: true });
}
addEventListener('popstate', () => {
  // An entry without a state is a fragment that was typed, which the element follows by itself.
  if (history.state === null) history.replaceState(shownKey, '');
  else if (history.state !== shownKey) show();
});

find('#no-script').remove();
show();
