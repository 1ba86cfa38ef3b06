// Someone at the built page, who finds things by their labels and uses the mouse and the keyboard.
import { execFileSync } from 'node:child_process';
import { existsSync, mkdirSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { launchChromium } from '../../tools/browser.ts';
import { serve } from '../support/staticServer.ts';

/** Without these, SwiftShader loses its device at a canvas. */
const CANVAS_FLAGS = [
  '--enable-features=Vulkan',
  '--use-vulkan=swiftshader',
  '--use-angle=swiftshader',
  '--enable-unsafe-swiftshader',
];

/** Runs in the page before its scripts, and keeps the buffers and textures that are alive in `alive`. */
function instrument(hasWebGpu) {
  window.alive = new Set();
  const after = (prototype, name, note) => {
    const original = prototype[name];
    prototype[name] = function (...args) {
      const result = original.apply(this, args);
      note(result, this, ...args);
      return result;
    };
  };
  for (const [kind, gpuKind] of [
    ['Buffer', GPUBuffer],
    ['Texture', GPUTexture],
  ]) {
    after(GPUDevice.prototype, `create${kind}`, (made) => alive.add(made));
    after(gpuKind.prototype, 'destroy', (_, destroyed) => alive.delete(destroyed));
    after(WebGL2RenderingContext.prototype, `create${kind}`, (made) => alive.add(made));
    after(WebGL2RenderingContext.prototype, `delete${kind}`, (_, __, deleted) => alive.delete(deleted));
  }
  if (!hasWebGpu) delete Navigator.prototype.gpu;
}

export const numbersIn = (text) =>
  (text.replaceAll(/(?<=\d),(?=\d{3})/g, '').match(/-?\d+\.?\d*(e[+-]?\d+)?/g) ?? []).map(Number);

export class Visitor {
  /** What the console showed, and any request that left the page's own folder. */
  complaints = [];

  constructor(hasWebGpu, folder) {
    Object.assign(this, { hasWebGpu, folder });
  }

  async start() {
    const { folder } = this;
    const [browser, server] = [
      await launchChromium({ software: true, flags: CANVAS_FLAGS }),
      await serve('demo/dist'),
    ];
    mkdirSync(join(folder, 'node_modules'));
    symlinkSync(resolve('.'), join(folder, 'node_modules', 'meshfree-gpu'));
    await (await browser.target().createCDPSession()).send('Browser.setDownloadBehavior', {
      behavior: 'allow',
      downloadPath: folder,
    });
    Object.assign(this, { browser, server });
  }

  async stop() {
    await this.browser.close();
    this.server.close();
  }

  async open(hash, viewport = { width: 1100, height: 720 }) {
    await this.page?.close();
    const page = await this.browser.newPage();
    this.page = page;
    page.setDefaultTimeout(240_000);
    page.on('pageerror', (error) => this.complaints.push(error.message));
    // A screenshot makes the software driver warn of a stall.
    page.on(
      'console',
      (message) =>
        ['error', 'warn'].includes(message.type()) &&
        !/GPU stall/.test(message.text()) &&
        this.complaints.push(message.text()),
    );
    page.on(
      'request',
      (request) =>
        !/^(blob|data):/.test(request.url()) &&
        !request.url().startsWith(this.server.url) &&
        this.complaints.push(request.url()),
    );
    await page.setViewport(viewport);
    await page.evaluateOnNewDocument(instrument, this.hasWebGpu);
    await page.goto(`${this.server.url}#${hash}`);
    await this.waitForWork();
  }

  waitForWork() {
    return this.page.waitForFunction(() => document.querySelector('main').ariaBusy === 'false', {
      polling: 50,
    });
  }

  /** Until the work is done and the page has stood still for a moment. */
  async settle() {
    const state = () =>
      this.page.evaluate(() =>
        document.querySelector('[aria-busy=true]') ? NaN : document.body.textContent,
      );
    for (let [before, calm] = [NaN, 0]; calm < 3; ) {
      await new Promise((resolve) => setTimeout(resolve, 150));
      const now = await state();
      [before, calm] = [now, now === before ? calm + 1 : 0];
    }
  }

  text(selector) {
    return this.page.$eval(selector, (node) => node.textContent);
  }

  waitForText(selector, words) {
    return this.page.waitForFunction(
      (selector, words) => document.querySelector(selector).textContent.includes(words),
      { polling: 50 },
      selector,
      words,
    );
  }

  async figure(name) {
    const text = await this.page.evaluate(
      (name) =>
        [...document.querySelectorAll('dt')].find((term) => term.textContent === name)?.nextSibling
          .textContent,
      name,
    );
    return numbersIn(text ?? '')[0];
  }

  async waitForFigure(name, isReached) {
    while (!isReached(await this.figure(name))) await new Promise((resolve) => setTimeout(resolve, 100));
  }

  async press(label) {
    await (
      await this.page.waitForSelector(
        `::-p-xpath(//*[self::button or self::a or self::summary][normalize-space() = "${label}"])`,
      )
    ).click();
  }

  async control(label) {
    return (
      await this.page.waitForFunction(
        (label) =>
          [...document.querySelectorAll('label')].find(
            (own) => own.textContent === label && own.checkVisibility(),
          )?.control,
        {},
        label,
      )
    ).asElement();
  }

  async choose(label, option) {
    const control = await this.control(label);
    await control.select(
      await control.evaluate(
        (select, text) => [...select.options].find((own) => own.text === text).value,
        option,
      ),
    );
  }

  async type(label, text) {
    await (await this.control(label)).click({ count: 3 });
    await this.page.keyboard.type(`${text}\n`);
  }

  async upload(name, contents) {
    writeFileSync(join(this.folder, name), contents);
    const [chooser] = await Promise.all([this.page.waitForFileChooser(), this.page.click('.file')]);
    await chooser.accept([join(this.folder, name)]);
    await this.settle();
  }

  async drop(name, contents) {
    writeFileSync(join(this.folder, name), contents);
    const [session, [x, y]] = [await this.page.createCDPSession(), await this.pixelAt(0.5, 0.5)];
    const data = { items: [], files: [join(this.folder, name)], dragOperationsMask: 1 };
    for (const type of ['dragEnter', 'dragOver', 'drop'])
      await session.send('Input.dispatchDragEvent', { type, x, y, data });
    await this.settle();
  }

  async download(label, name) {
    const path = join(this.folder, name);
    rmSync(path, { force: true });
    await this.press(label);
    while (!existsSync(path)) await new Promise((resolve) => setTimeout(resolve, 50));
    return readFileSync(path);
  }

  /** What the code that the page shows prints under Node. */
  async runCode() {
    await this.press('Show the code');
    writeFileSync(join(this.folder, 'scene.mjs'), await this.page.$eval('#code', ({ value }) => value));
    await this.page.keyboard.press('Escape');
    return execFileSync(process.execPath, ['scene.mjs'], { cwd: this.folder, encoding: 'utf8' });
  }

  /** By shares of the stage's width and height. */
  async pixelAt(across, down) {
    const { x, y, width, height } = await (await this.page.$('#stage')).boundingBox();
    return [Math.round(x + across * width), Math.round(y + down * height)];
  }

  async drag(from, to) {
    const { mouse } = this.page;
    await mouse.move(...(await this.pixelAt(...from)));
    await mouse.down();
    await mouse.move(...(await this.pixelAt(...to)), { steps: 4 });
    await mouse.up();
  }

  /** The probe's text and numbers at a place, and the colours of the 3 × 3 pixels there. */
  async look(across, down) {
    const [x, y] = await this.pixelAt(across, down);
    await this.page.mouse.move(x + 1, y);
    await this.page.mouse.move(x, y);
    const text = await this.page.$eval('#probe', ({ textContent }) => textContent);
    const png = await this.page.screenshot({ encoding: 'base64', captureBeyondViewport: false });
    const colours = await this.page.evaluate(
      async (png, x, y) => {
        const context = new OffscreenCanvas(3, 3).getContext('2d');
        context.drawImage(
          await createImageBitmap(new Blob([Uint8Array.from(atob(png), (byte) => byte.charCodeAt(0))])),
          1 - x,
          1 - y,
        );
        const { data } = context.getImageData(0, 0, 3, 3);
        return Array.from({ length: 9 }, (_, k) => [...data.subarray(4 * k, 4 * k + 3)]);
      },
      png,
      x,
      y,
    );
    const ticks = await this.page.evaluate(() =>
      [...document.querySelectorAll('#legend .ticks span')].map((span) => Number(span.textContent)),
    );
    return { text, numbers: numbersIn(text), colours, range: [ticks[0], ticks.at(-1)] };
  }
}
