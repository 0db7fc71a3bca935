// The buttons and the keys that undo and redo.

import { button, el } from '../dom.js';

/** @import { Shell } from '../shell.js' */
/** @import { Editor } from './editor.js' */

/**
 * Buttons for a card's header, where they stay in reach however far its body is scrolled.
 * @param {Shell} shell
 * @param {Editor} editor
 * @param {AbortSignal} signal
 */
export function undoButtons(shell, editor, signal) {
  const [undo, redo] = [button('Undo', () => editor.undo()), button('Redo', () => editor.redo())];
  const box = el('div', { class: 'history' }, undo, redo);
  shell.watch(() => {
    const { done, undone } = editor.history;
    const focused = [undo, redo].find((it) => it.matches(':focus'));
    undo.disabled = done.length === 0;
    redo.disabled = undone.length === 0;
    // A drawing's prompt has an Undo of its own.
    box.hidden = Boolean(editor.draft) || done.length + undone.length === 0;
    if (focused?.disabled) shell.focusPicture();
  }, signal);
  return box;
}

/**
 * Ctrl or Command with Z undoes; with Shift and Z, or with Y, it redoes.
 * @param {Shell} shell
 * @param {Editor} editor
 */
export function listenToUndoKeys(shell, editor) {
  const { viewer, root, signal } = shell;
  let isTyping = false;
  for (const type of ['input', 'change', 'focusout']) root.addEventListener(type, () => (isTyping = type === 'input'));
  /** @param {KeyboardEvent} event */
  const keydown = (event) => {
    // On a layout without Latin letters, shortcuts go by the key's place.
    const key = /^[ -~]$/.test(event.key) ? event.key.toUpperCase() : event.code.replace('Key', '');
    if (!(event.ctrlKey || event.metaKey) || event.altKey || !(key === 'Z' || (key === 'Y' && event.ctrlKey))) return;
    const field = root.querySelector('input:focus:not([type=checkbox], [type=range])');
    if (field && (isTyping || !field.closest('.details'))) return;
    event.preventDefault();
    // A field shows no new value while it has the focus.
    if (field) shell.focusPicture();
    if (key === 'Y' || event.shiftKey) editor.redo();
    else editor.undo();
  };
  const scope = viewer.hasAttribute('standalone') ? document.documentElement : /** @type {HTMLElement} */ (viewer);
  scope.addEventListener('keydown', keydown, { signal });
}
