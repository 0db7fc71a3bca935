// Starts Firefox or WebKit behind its WebDriver server, on a virtual screen, with a home folder of its own.
//
// Playwright drives only its own patched builds of these two. Neither has WebGL without a screen.

import { spawn } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import net from 'node:net';
import path from 'node:path';
import { createInterface } from 'node:readline';
import { setTimeout as sleep } from 'node:timers/promises';

import { Capabilities, WebDriver } from 'selenium-webdriver';
import { Executor, HttpClient } from 'selenium-webdriver/http/index.js';

import { mock, scratch } from '../browser/harness.js';

const START_PATIENCE = 45_000;

/** Firefox's own traffic, as far as geckodriver leaves it on. */
const QUIET = {
  'app.normandy.enabled': false,
  'app.update.disabledForTesting': true,
  'browser.newtabpage.enabled': false,
  'browser.region.network.url': '',
  'browser.safebrowsing.downloads.enabled': false,
  'datareporting.healthreport.uploadEnabled': false,
  'datareporting.usage.uploadEnabled': false,
  'dom.push.connection.enabled': false,
  'extensions.getAddons.cache.enabled': false,
  'extensions.systemAddon.update.enabled': false,
  'media.gmp-manager.updateEnabled': false,
  'network.captive-portal-service.enabled': false,
  'network.connectivity-service.enabled': false,
  'network.dns.disablePrefetch': true,
  'network.trr.mode': 5,
  'services.settings.server': 'data:,#remote-settings-dummy/v1',
  'toolkit.telemetry.enabled': false,
};

export const BROWSERS = {
  Firefox: {
    server: (port) => ['geckodriver', '--host=127.0.0.1', `--port=${port}`, '--websocket-port=0'],
    // Without this, a released Firefox ignores `services.settings.server`.
    environment: { MOZ_REMOTE_SETTINGS_DEVTOOLS: '1', MOZ_CRASHREPORTER_DISABLE: '1' },
    capabilities: {
      'moz:firefoxOptions': { prefs: { ...QUIET, 'browser.download.alwaysOpenPanel': false } },
    },
  },
  WebKit: {
    server: (port) => ['WebKitWebDriver', '--host=127.0.0.1', `--port=${port}`],
    environment: {},
    capabilities: {},
  },
};

/** @param {keyof typeof BROWSERS} name */
export function hasServer(name) {
  const [command] = BROWSERS[name].server(0);
  return process.env.PATH.split(path.delimiter).some((folder) => fs.existsSync(path.join(folder, command)));
}

async function freePort() {
  const probe = net.createServer().listen(0, '127.0.0.1');
  await once(probe, 'listening');
  const { port } = probe.address();
  await once(probe.close(), 'close');
  return port;
}

/** A proxy that refuses all, so that nothing leaves loopback, whatever a later version of a browser asks for. */
async function deadEnd() {
  const { host } = new URL(await mock((_, response) => response.writeHead(403).end()));
  return { proxyType: 'manual', httpProxy: host, sslProxy: host, noProxy: ['127.0.0.1'] };
}

export class Browser {
  /** @type {WebDriver} */
  driver;
  #home = scratch();
  downloads = path.join(this.#home, 'Downloads');
  #children = [];

  /** @param {keyof typeof BROWSERS} name */
  async start(name) {
    for (const folder of ['Downloads', '.config']) fs.mkdirSync(path.join(this.#home, folder));
    fs.writeFileSync(path.join(this.#home, '.config/user-dirs.dirs'), 'XDG_DOWNLOAD_DIR="$HOME/Downloads"\n');
    const screen = await this.#screen();
    // WebKit now and then crashes as it starts, and its server then waits for ever.
    for (let tries = 1; !(this.driver = await this.#launch(name, screen)); tries++) {
      if (tries === 3) throw new Error(`${name} does not start.`);
    }
    await this.driver.manage().window().setRect({ width: 900, height: 640 });
    // WebKit answers before its window has that size.
    await this.driver.wait(() => this.driver.executeScript('return innerWidth === 900'), 60_000);
  }

  /** Gives nothing if the browser has not started in time. @param {keyof typeof BROWSERS} name */
  async #launch(name, screen) {
    const [{ server, environment, capabilities }, port] = [BROWSERS[name], await freePort()];
    const child = await this.#run(server(port), { DISPLAY: screen, ...environment });
    const url = `http://127.0.0.1:${port}`;
    while (!(await fetch(`${url}/status`).catch(() => null))) {
      if (child.exitCode !== null) throw new Error(`The WebDriver server of ${name} has stopped.`);
      await sleep(20);
    }
    const wanted = new Capabilities({ ...capabilities, proxy: await deadEnd(), timeouts: { script: 60_000 } });
    const driver = WebDriver.createSession(new Executor(new HttpClient(url)), wanted);
    const hasStarted = await Promise.race([driver.getSession(), sleep(START_PATIENCE, null, { ref: false })]);
    return hasStarted ? driver : undefined;
  }

  async close() {
    await this.driver?.quit().catch(() => {});
    for (const child of this.#children.reverse()) if (child.kill()) await once(child, 'exit');
  }

  async #run([command, ...parameters], environment = {}) {
    const env = { PATH: process.env.PATH, HOME: this.#home, LANG: 'C.UTF-8', NO_AT_BRIDGE: '1', ...environment };
    const child = spawn(command, parameters, { env, stdio: ['ignore', 'ignore', 'ignore', 'pipe'] });
    await once(child, 'spawn').catch(() => Promise.reject(new Error(`${command} is missing: run scripts/test smoke`)));
    this.#children.push(child);
    return child;
  }

  async #screen() {
    const child = await this.#run(['Xvfb', '-displayfd', '3', '-nolisten', 'tcp', '-screen', '0', '1024x768x24']);
    for await (const number of createInterface(child.stdio[3])) return `:${number}`;
    throw new Error('Xvfb opened no screen.');
  }
}
