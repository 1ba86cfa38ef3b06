import { describe, expect, test } from 'vitest';

const SCENES = [
  'Part',
  'Formula',
  'Data',
  'Sphere',
  'Waves and heat',
  'Moving interface',
  'Two-point problem',
  'Cavity',
  'Eye',
  'Adaptive centres',
  'Stencil',
  'Benchmark',
];

export function describeShell(visitor) {
  describe('the page', () => {
    test('twenty changes of scene, finished or not, leak no buffers', async () => {
      const backend = visitor.hasWebGpu ? 'webgpu&precision=single' : 'cpu';
      const home = `scene=formula&f=xy&backend=${backend}`;
      const others = [
        'sphere&nodes=300',
        'waves&nodes=500',
        'data&smoothing=none',
        'moving&sharpness=5',
        'part&nodes=500&cut=y',
        'benchmark',
        'formula&show=x',
      ];
      const visit = (hash) => visitor.page.goto(`${visitor.server.url}#${hash}`);
      await visitor.open(home);
      await visitor.settle();
      const before = await visitor.page.evaluate('alive.size');
      expect(before).toBeGreaterThan(0);
      for (let change = 0; change < 19; change++) {
        await visit(`scene=${others[change % others.length]}&backend=${backend}`);
        await new Promise((resolve) => setTimeout(resolve, 100 * (change % 6)));
        if (change < 5) await visitor.waitForWork();
      }
      await visit(home);
      await visitor.settle();
      expect(await visitor.text('#alert')).toBe('');
      expect(await visitor.page.evaluate('alive.size')).toBe(before);
    });

    test('every scene fits a phone, names its controls and says how it is drawn', async () => {
      await visitor.open('scene=data&theme=dark', {
        width: 360,
        height: 740,
        isMobile: true,
        hasTouch: true,
      });
      for (const title of SCENES) {
        await visitor.press(title);
        await visitor.waitForText('aside h2', title);
        if (title !== 'Benchmark') await visitor.waitForWork();
        const found = await visitor.page.evaluate(() => ({
          width: document.documentElement.scrollWidth,
          unnamed: [...document.querySelectorAll('input, select')].filter(
            ({ labels }) => !labels[0]?.textContent,
          ).length,
          background: getComputedStyle(document.body).backgroundColor,
        }));
        expect(found).toEqual({ width: 360, unnamed: 0, background: 'rgb(24, 28, 36)' });
        expect(await visitor.text('#status')).toContain(
          visitor.hasWebGpu ? 'Drawn with WebGPU' : 'WebGPU is not available',
        );
      }
    });

    test('the keyboard moves the view and probes it, and a bad link is explained', async () => {
      await visitor.open('scene=formula&f=x%2By&x0=oops&shape=constructor');
      await visitor.settle();
      expect((await visitor.text('#controls')).match(/The link's value is not/g)).toHaveLength(2);
      await visitor.page.focus('#theme');
      for (const key of ['Enter', 'Tab', 'ArrowLeft', 'ArrowLeft', 'ArrowLeft'])
        await visitor.page.keyboard.press(key);
      await visitor.settle();
      expect(await visitor.text('#probe')).toMatch(/at \(0\.\d+,/);
      expect(visitor.page.url()).toContain('theme=dark');
    });
  });
}
