// The places where a suite runs. `run(work, ...args)` calls `work(kit, ...args)` there. For Chromium the
// function travels as text, so it may use only its arguments. A missing adapter fails the suite.
import { afterAll, beforeAll, describe } from 'vitest';
import { requestDevice } from '../../src/node/index.ts';
import { openProjectPage } from '../../tools/browser.ts';
import { openKit } from './kit.ts';
import { decode, encode } from './wire.ts';

async function openInNode({ usesGpu, precision }) {
  const newDevice = () => requestDevice(process.platform === 'linux' ? { flags: ['backend=opengles'] } : {});
  const kit = await openKit(usesGpu ? newDevice : undefined, precision);
  return {
    run: async (work, ...args) => work(kit, ...args),
    close() {
      kit.engine.dispose();
      kit.device?.destroy();
    },
  };
}

async function openInChromium({ usesGpu, precision, isolated }) {
  const { page, close } = await openProjectPage({ software: true, isolated });
  const problems = [];
  page.on('pageerror', (error) => problems.push(error.message));
  page.on(
    'console',
    (message) => ['error', 'warn'].includes(message.type()) && problems.push(message.text()),
  );
  const kit = "(await import('/test/support/kit.ts'))";
  await page
    .evaluate(`(async () => ${kit}.openInPage(${usesGpu}, '${precision}'))()`)
    .catch(async (error) => {
      await close();
      throw error;
    });
  return {
    close,
    async run(work, ...args) {
      const { result, error } = decode(
        await page.evaluate(`(async () => ${kit}.callInPage(${work}, ${JSON.stringify(encode(args))}))()`),
      );
      if (error) throw Object.assign(new Error(), error);
      if (problems.length > 0) throw new Error(`The page reported: ${problems.splice(0).join('\n')}`);
      return result;
    },
  };
}

/** `roundoff` is the unit of the arithmetic, which tolerances are stated in. */
const target = (name, open, usesGpu, precision) => ({
  name,
  open,
  usesGpu,
  precision,
  backend: usesGpu ? 'webgpu' : 'cpu',
  roundoff: 2 ** -(usesGpu ? (precision === 'double' ? 48 : 24) : 53),
});

export const CPU = target('CPU in Node', openInNode, false, 'double');
export const BROWSER_CPU = target('CPU in Chromium', openInChromium, false, 'double');
export const ISOLATED_CPU = {
  ...BROWSER_CPU,
  name: 'CPU in Chromium, cross-origin isolated',
  isolated: true,
};
const adapters = (precision) => [
  target(`Dawn, ${precision}`, openInNode, true, precision),
  target(`Chromium, ${precision}`, openInChromium, true, precision),
];
export const DOUBLE = adapters('double');
export const SINGLE = adapters('single');
export const EVERYWHERE = [CPU, BROWSER_CPU, ...DOUBLE, ...SINGLE];

export function describeOn(targets, title, suite) {
  for (const place of targets) {
    describe(`${title}: ${place.name}`, () => {
      let opened;
      beforeAll(async () => {
        opened = await place.open(place);
      });
      afterAll(() => opened?.close());
      suite({ ...place, run: (work, ...args) => opened.run(work, ...args) });
    });
  }
}
