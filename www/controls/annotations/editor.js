// The publisher's tools, inside the cards of the tour. Each change counts at once, so there is nothing to confirm or lose.

import { frameOf } from '../../annotations/cards.js';
import { MOST_ANNOTATIONS } from '../../annotations/file.js';
import { photoOf } from '../../annotations/photos.js';
import { button, card, el, fill, iconButton, preventClickAfterTap } from '../dom.js';
import { openFile } from '../files.js';
import { note, section } from '../form.js';
import { savedView, viewParts } from '../link.js';
import { datedLayers } from '../months.js';
import { ownMeasurements } from '../published.js';
import { geography } from '../map/geography.js';
import { uncover } from '../uncover.js';
import { draftOf, openDraft, saveDraft } from './draft.js';

/** @import { Annotation, Photo } from '../../annotations/file.js' */
/** @import { Tour } from '../../annotations/tour.js' */
/** @import { Position } from '../../clod-viewer.js' */
/** @import { Shell } from '../shell.js' */
/** @import { Draft } from './draft.js' */

const UNTITLED = 'Untitled';

const STYLES = /* css */ `
.stops .icon { width: var(--row); color: var(--quiet); }
.stops .icon svg { rotate: 90deg; width: 15px; }
.editing .body { gap: 6px; }
.editing :is(input, textarea) {
  width: 100%; padding: 6px 8px; border: 0; border-radius: 8px; background: var(--raised); color: inherit; font: inherit;
  user-select: text; -webkit-user-select: text;
}
.editing textarea { resize: vertical; }
.editing .photo { flex: 0 0 54px; }
.editing .photo .note { display: none; }
.editing .row .icon { color: var(--quiet); }
.editing .row .button, .tour .section .row .button { flex: none; }
.editing .prose { max-height: 132px; overflow: hidden auto; scrollbar-width: thin; }
.controls .tour .card > footer { padding-top: 10px; border-top: 1px solid var(--line); }
@container controls (max-width: 599px) { .editing :is(input, textarea) { font-size: 16px; } }
`;

/** @param {Shell} shell @param {Tour} tour */
export function addTools(shell, tour) {
  if (!tour.tools) new Editor(shell, tour).start();
}

class Editor {
  /** The name of the file that was saved last. */
  #saved = '';
  #isSaving = false;
  #shell;
  #tour;

  /** @param {Shell} shell @param {Tour} tour */
  constructor(shell, tour) {
    this.#shell = shell;
    this.#tour = tour;
  }

  start() {
    const [shell, tour] = [this.#shell, this.#tour];
    const { work, signal } = shell;
    shell.adopt(STYLES);
    tour.tools = {
      belowList: () => this.#belowList(),
      atFoot: () => this.#atFoot(),
      besideRow: (annotation) => this.#movers(annotation),
      inBar: (annotation) => button('Edit', () => this.#edit(annotation)),
    };
    signal.addEventListener('abort', () => (tour.tools = null));
    addEventListener('beforeunload', (event) => work.draft?.isSaved === false && event.preventDefault(), { signal });
    const followSite = () => {
      // What was saved has most likely been published now.
      if (work.draft?.isSaved) [work.draft, this.#saved] = [null, ''];
      tour.setAnnotations(work.draft?.annotations ?? tour.contents.annotations);
      this.#prefetch();
    };
    tour.addEventListener('read', followSite, { signal });
    tour.setAnnotations(tour.annotations);
    this.#prefetch();
  }

  /** Fetches all that saving needs, as the line may be down by then. If this fails, saving tries again. */
  async #prefetch() {
    this.#shell.service(geography).catch(() => {});
    this.#tour.renderer();
    for (const photo of this.#tour.annotations.flatMap(({ photos }) => photos))
      if (photo.url) await this.#tour.photos.blob(photo).catch(() => {});
  }

  /** Also to be called after a change within an annotation. @param {Partial<Draft>} [changes] */
  #change(changes) {
    const { work } = this.#shell;
    const draft = { ...draftOf(this.#shell, this.#tour), isSaved: false, ...changes };
    work.draft = { ...draft, annotations: [...draft.annotations] };
    this.#tour.setAnnotations(work.draft.annotations);
  }

  #belowList() {
    const [shell, tour] = [this.#shell, this.#tour];
    const { annotations, view, isSaved } = draftOf(shell, tour);
    const setStart = () => {
      const present = savedView(shell);
      const style = { ...shell.presentation.appearance, ...present.style };
      // Without a date, a view of the newest moves on when a month is added.
      const date = present.date === datedLayers(shell.site).at(-1)?.date ? null : present.date;
      this.#change({ view: viewParts(shell, { ...present, style, date, feet: shell.work.feet }).join('&') });
      shell.say('Once the file is published, the site opens with this view.');
    };
    const open = async () => {
      const own = ownMeasurements(shell);
      const isAtRisk = !draftOf(shell, tour).isSaved || own.isAll || own.shapes.length > 0;
      if (isAtRisk && !(await shell.confirm('The file replaces your annotations and measurements.', 'Replace'))) return;
      await openDraft(shell, tour, (draft) => (this.#change(draft), shell.work.changed(), this.#prefetch()));
    };
    const starter = button('Use this view', setStart, { 'aria-label': 'Use this view as the start view' });
    const opener = button('Open…', () => shell.attempt(open));
    const showsCommand = isSaved && this.#saved;
    return [
      annotations.length === 0 && note('Pin a title, text and photos to a point. Visitors get them as a tour.'),
      section(
        'Publish',
        el('div', { class: 'row' }, el('span', { class: 'grow' }, view ? 'Start view is set' : 'Start view'), starter),
        el('div', { class: 'row' }, el('span', { class: 'grow' }, 'A saved file'), opener),
        !showsCommand && note('One file holds the annotations, the measurements and the start view.'),
        showsCommand && note('To publish it, run this with your site’s folder:'),
        showsCommand && el('code', {}, `clod configure SITE --annotations ${this.#saved}`),
      ),
    ];
  }

  #atFoot() {
    const { annotations, isSaved } = draftOf(this.#shell, this.#tour);
    const save = () => this.#shell.attempt(() => this.#save());
    return [
      button('Add annotation', () => this.#add(), { disabled: annotations.length >= MOST_ANNOTATIONS }),
      button('Save file', save, { class: isSaved ? 'button' : 'button primary' }),
    ];
  }

  async #save() {
    if (this.#isSaving) return;
    this.#isSaving = true;
    this.#saved = await saveDraft(this.#shell, this.#tour).finally(() => (this.#isSaving = false));
    this.#change({ isSaved: true });
    if (this.#tour.showing === 'list') this.#tour.sheet.slot.querySelector('.body')?.scrollTo(0, 1e6);
  }

  /** @param {Annotation} annotation */
  #movers(annotation) {
    const { annotations } = this.#tour;
    const index = annotations.indexOf(annotation);
    /** @type {(by: number, way: string) => HTMLElement} */
    const mover = (by, way) => {
      const move = () =>
        this.#change({ annotations: annotations.toSpliced(index, 1).toSpliced(index + by, 0, annotation) });
      const made = iconButton(by < 0 ? 'previous' : 'next', `Move ${annotation.title} ${way}`, move);
      return Object.assign(made, { disabled: !annotations[index + by] });
    };
    return annotations.length > 1 ? [mover(-1, 'up'), mover(1, 'down')] : [];
  }

  /** @param {string} prompt @param {(position: Position) => void} use */
  #pick(prompt, use) {
    const shell = this.#shell;
    const cancel = () => {
      shell.remove(bar);
      shell.tool = null;
      shell.work.changed();
    };
    /** @type {(x: number, y: number) => void} */
    const tap = (x, y) => {
      const position = shell.viewer.surfaceAt(x, y);
      if (!position) return shell.say('There is no point there.');
      preventClickAfterTap(shell.viewer);
      cancel();
      use(position);
    };
    shell.tool?.cancel();
    const bar = shell.prompt(prompt, { class: 'surface prompt aiming' }, button('Cancel', cancel));
    shell.tool = { tap, cancel, finish() {}, hasWork: false };
    shell.closePoint();
    shell.focusPicture();
  }

  #view() {
    return viewParts(this.#shell, savedView(this.#shell)).join('&');
  }

  #add() {
    this.#pick('Pick the point to annotate', (position) => {
      const { annotations, contents } = this.#tour;
      // A link to one that was deleted must not lead to the new one.
      const ids = [...annotations, ...contents.annotations].map(({ id }) => (/^\d{1,9}$/.test(id) ? Number(id) : 0));
      const [id, view] = [`${Math.max(annotations.length, ...ids) + 1}`, this.#view()];
      const annotation = { id, title: UNTITLED, text: '', photos: [], view, position, isOnGround: false, others: {} };
      this.#change({ annotations: [...annotations, annotation] });
      this.#edit(annotation);
      uncover(this.#shell, [position]);
    });
  }

  /** @param {Annotation} annotation */
  #edit(annotation) {
    const [shell, tour] = [this.#shell, this.#tour];
    /** @param {Partial<Annotation>} changes */
    const set = (changes) => {
      Object.assign(annotation, changes);
      this.#change();
      update();
    };
    const title = el('input', { 'aria-label': 'Title', placeholder: 'Title', maxlength: 200, autocomplete: 'off' });
    const text = el('textarea', { 'aria-label': 'Text', placeholder: 'Text, with **Markdown** if you like', rows: 4 });
    [title.value, text.value] = [annotation.title === UNTITLED ? '' : annotation.title, annotation.text];
    title.addEventListener('input', () => set({ title: title.value.trim() || UNTITLED }));
    text.addEventListener('input', () => set({ text: text.value }));
    const preview = el('div');
    const previewing = section('Preview', preview);
    const viewNote = el('span', { class: 'grow' });
    const take = () => {
      set({ view: this.#view() });
      shell.say('It now opens with this view.');
    };
    const dropper = iconButton('remove', 'Drop the view', () => (set({ view: '' }), taker.focus()));
    const taker = button('Use this view', take);
    const update = () => {
      fill(preview, tour.prose(annotation.text));
      previewing.hidden = !annotation.text.trim();
      fill(viewNote, annotation.view ? 'View is set' : 'No view');
      dropper.hidden = !annotation.view;
    };
    const move = () =>
      this.#pick(
        'Pick its new point',
        (position) => (set({ position, isOnGround: false }), made.focus({ preventScroll: true })),
      );
    const remove = async () => {
      if (!(await shell.confirm(`Delete “${annotation.title}”?`, 'Delete'))) return;
      this.#change({ annotations: tour.annotations.filter((other) => other !== annotation) });
      tour.list();
    };
    const made = card(
      `Annotation ${tour.annotations.indexOf(annotation) + 1}`,
      () => tour.list(),
      title,
      text,
      previewing,
      el('div', { class: 'section' }, el('div', { class: 'row' }, viewNote, dropper, taker)),
      section('Photos', ...this.#photoInputs(annotation)),
    );
    const done = button('Done', () => tour.list(), { class: 'button primary' });
    made.append(el('footer', {}, button('Delete', remove), button('Move', move), done));
    made.classList.add('editing');
    // Undo in a field is for its text, not for the measurements.
    made.addEventListener('keydown', (event) => (event.ctrlKey || event.metaKey) && event.stopPropagation());
    update();
    tour.showOther(made, annotation);
    if (!title.value) title.focus({ preventScroll: true });
  }

  /** @param {Annotation} annotation */
  #photoInputs(annotation) {
    const [shell, list] = [this.#shell, el('div', { class: 'group' })];
    /** @param {Photo} photo */
    const addRow = (photo) => {
      const caption = el('input', {
        'aria-label': 'Caption',
        placeholder: 'Caption',
        maxlength: 300,
        value: photo.caption,
      });
      caption.addEventListener('input', () => ((photo.caption = caption.value), this.#change()));
      const remove = async () => {
        if (!(await shell.confirm('Remove this photo?', 'Remove'))) return;
        annotation.photos = annotation.photos.filter((other) => other !== photo);
        row.remove();
        adder.focus({ preventScroll: true });
        this.#change();
      };
      const remover = iconButton('remove', 'Remove the photo', remove);
      const row = el('div', { class: 'row' }, frameOf(this.#tour.photos, photo, 160), caption, remover);
      list.append(row);
    };
    /** @param {File} file */
    const add = async (file) => {
      const photo = await photoOf(file);
      annotation.photos = [...annotation.photos, photo];
      addRow(photo);
      list.closest('.body')?.scrollTo(0, 1e6);
      this.#change();
    };
    const choose = () => openFile('image/jpeg,image/png,image/webp', add, shell.root, { multiple: true });
    const adder = button('Add photos…', () => shell.attempt(choose));
    annotation.photos.forEach(addRow);
    return [list, adder];
  }
}
