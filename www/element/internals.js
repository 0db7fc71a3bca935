// What the layers of one element share, and the page does not see.

import { Engagement } from './engagement.js';
import { Network } from './network.js';
import { CodeLoader } from './loading.js';
import { ShadowTree } from './shadow.js';

/** @import { ViewerAttributes } from './attributes.js' */
/** @import { Engine, Site } from './types.js' */
/** @import { Session } from './session.js' */

/** The layers talk to each other through its events. */
class Internals extends EventTarget {
  /** @type {Session | null} */
  session = null;
  /** @type {Site | null} */
  site = null;
  /** @type {{ flag: 'Loaded' | 'Settled', resolve: () => void, reject: (error: Error) => void }[]} */
  waiters = [];
  hasPicture = false;
  /** A script waits for the end of a flight, which must then go on out of view. */
  isFlying = false;
  /** What the running script has assigned. It is meant for the site that the script leaves in `src`. @type {Set<string>} */
  justAssigned = new Set();
  network = new Network({ changed: () => this.tell('network'), interrupted: (failure) => this.tell('interrupted', failure) });

  /** @param {ViewerAttributes} element */
  constructor(element) {
    super();
    this.element = element;
    this.shadow = new ShadowTree(element);
    this.engagement = new Engagement(element, this.shadow);
    this.loader = new CodeLoader(this.network, element);
  }

  get engine() {
    return this.session?.engine ?? null;
  }

  /** Changes the engine, if there is one, and asks for a frame. @param {(engine: Engine) => void} act */
  change(act) {
    if (this.engine) act(this.engine);
    this.session?.wake();
  }

  /** @param {string[]} names */
  noteAssigned(...names) {
    for (const name of names) this.justAssigned.add(name);
    queueMicrotask(() => this.justAssigned.clear());
  }

  /** Loads and draws, in view or not, until a frame has a flag. @param {'Loaded' | 'Settled'} flag @returns {Promise<void>} */
  until(flag) {
    this.engine?.retry();
    this.network.wake();
    this.tell('wait');
    return new Promise((resolve, reject) => this.waiters.push({ flag, resolve, reject }));
  }

  /** @param {string} type @param {(detail: any) => void} listener */
  on(type, listener) {
    this.addEventListener(type, (event) => listener(/** @type {CustomEvent} */ (event).detail));
  }

  /** @param {string} type @param {unknown} detail */
  tell(type, detail = null) {
    this.dispatchEvent(new CustomEvent(type, { detail }));
  }

  /** Fires an event for the page, and says whether it was not cancelled. @param {string} type @param {unknown} detail */
  emit(type, detail = null) {
    return this.element.dispatchEvent(new CustomEvent(type, { detail, cancelable: type.endsWith('tap') }));
  }
}

/** @type {WeakMap<HTMLElement, Internals>} */
const allInternals = new WeakMap();

/** @param {ViewerAttributes} element */
export function internalsOf(element) {
  if (!allInternals.has(element)) allInternals.set(element, new Internals(element));
  return /** @type {Internals} */ (allInternals.get(element));
}
