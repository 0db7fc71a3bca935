// What a visitor does on a site's page, through WebDriver.

import fs from 'node:fs';
import path from 'node:path';

import { PNG } from 'pngjs';

const PATIENCE = 60_000;

export class Page {
  #driver;
  #downloads;

  /** @param {import('./browsers.js').Browser} browser */
  constructor({ driver, downloads }) {
    [this.#driver, this.#downloads] = [driver, downloads];
  }

  /** Runs a function in the page, where `viewer` is the element. */
  evaluate(run, ...parameters) {
    const script = `const viewer = document.querySelector('clod-viewer'); return (${run})(...arguments);`;
    return this.#driver.executeScript(script, ...parameters);
  }

  /** Waits for a function in the page to return something, and returns that. */
  until(run, ...parameters) {
    return this.#driver.wait(() => this.evaluate(run, ...parameters), PATIENCE, `${parameters}: ${run}`, 50);
  }

  /** Opens a site's page, whose errors from then on are in its `errors`. */
  async open(url) {
    await this.#driver.get(url);
    await this.evaluate(() => {
      window.errors = [];
      addEventListener('error', (event) => errors.push(event.detail?.message ?? event.message), true);
      addEventListener('unhandledrejection', (event) => errors.push(`${event.reason}`));
    });
    return this.settled();
  }

  settled() {
    return this.evaluate(async () => {
      await customElements.whenDefined('clod-viewer');
      await viewer.settled();
      return viewer.stats();
    });
  }

  async picture() {
    return PNG.sync.read(Buffer.from(await this.#driver.takeScreenshot(), 'base64'));
  }

  /** Does something with the mouse or the keys. It gets Selenium's `Actions`, and a way to name a pixel for them. */
  act(compose) {
    const at = ([x, y], duration = 0) => ({ x: Math.round(x), y: Math.round(y), duration });
    return compose(this.#driver.actions(), at).perform();
  }

  click(pixel) {
    return this.act((mouse, at) => mouse.move(at(pixel)).click());
  }

  /** Clicks a button of the controls, once it can be seen and used. */
  async press(name) {
    const middle = await this.until((name) => {
      for (const button of viewer.shadowRoot.querySelectorAll('button:enabled')) {
        if (![button.ariaLabel, button.title, button.textContent].includes(name)) continue;
        const { x, y, width, height } = button.getBoundingClientRect();
        const middle = [x + width / 2, y + height / 2];
        if (button.contains(viewer.shadowRoot.elementFromPoint(...middle))) return middle;
      }
    }, name);
    await this.click(middle);
  }

  /** Waits until the controls show a text, and returns all that they show. */
  reads(text) {
    return this.until((text) => {
      const { innerText } = viewer.shadowRoot.querySelector('.panels');
      return innerText.includes(text) && innerText;
    }, text);
  }

  /** The path of a download, once it is whole. Firefox keeps an empty file under its name until then. */
  async saved(name) {
    const file = path.join(this.#downloads, name);
    await this.#driver.wait(() => fs.statSync(file, { throwIfNoEntry: false })?.size, PATIENCE, `no ${name}`, 50);
    return file;
  }
}
