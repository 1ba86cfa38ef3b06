import { readdirSync, readFileSync } from 'node:fs';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { openProjectPage } from '../tools/browser.ts';

let opened;
beforeAll(async () => {
  opened = await openProjectPage({ software: true });
  await opened.page.addScriptTag({ url: '/node_modules/gpu.js/dist/gpu-browser.js' });
});
afterAll(() => opened?.close());

const MODULES =
  "...(await import('/src/index.ts')), ...(await import('/src/webgl/index.ts')), ...(await import('/test/support/motions.ts')), ...(await import('/test/support/measures.ts'))";
const inPage = (work, ...args) =>
  opened.page.evaluate(`(async () => (${work})({ ${MODULES} }, ...${JSON.stringify(args)}))()`);

test.each([
  ['turning', 2],
  ['drum', 0.5],
  ['insulated', 0.01],
  ['carried', 0.1],
  ['front', 0.05],
])('WebGL2 agrees with the CPU on %s', async (name, time) => {
  const { gap, report } = await inPage(
    async ({ evolve, evolveOnWebGl, MOTIONS, largestDifference }, name, time) => {
      const { problem } = MOTIONS[name];
      const runs = [
        await evolveOnWebGl(problem, { nodes: 400 }),
        await evolve(problem, { nodes: 400, method: 'rk4' }),
      ];
      for (const run of runs) await run.advanceTo(time);
      const gap = largestDifference(await runs[0].values(), await runs[1].values());
      runs[0].dispose();
      return { gap, report: runs[0].report };
    },
    name,
    time,
  );
  expect(report).toMatchObject({ backend: 'webgl', precision: 'single' });
  expect(report.steps).toBeGreaterThan(8);
  expect(gap).toBeLessThan(2e-5);
});

test('WebGL2 reports a blow-up', async () => {
  const code = await inPage(async ({ evolveOnWebGl, MOTIONS }) =>
    (await evolveOnWebGl(MOTIONS.turning.problem, { nodes: 300, step: 1 }))
      .advanceTo(100)
      .catch(({ code }) => code),
  );
  expect(code).toBe('blow-up');
});

test('WebGL2 warns of values that f32 cannot hold', async () => {
  const warnings = await inPage(async ({ evolveOnWebGl, box }) => {
    const problem = { domain: box([0], [1]), equation: { reaction: 1 }, initial: 1e-42 };
    return (await evolveOnWebGl(problem, { nodes: 40 })).report.warnings;
  });
  expect(warnings).toEqual([expect.stringContaining('range of f32')]);
});

test('WebGL2 does not mind a caller who overwrites the initial values at once', async () => {
  const values = await inPage(async ({ evolveOnWebGl, box }) => {
    const initial = new Float64Array(40).fill(2);
    const problem = { domain: box([0], [1]), equation: { diffusion: 1 }, boundary: [{ value: 2 }], initial };
    const starting = evolveOnWebGl(problem, { nodes: 40 });
    initial.fill(7);
    return [...new Set(await (await starting).values())];
  });
  expect(values).toEqual([2]);
});

test('only its own entry loads gpu.js', () => {
  const files = readdirSync('dist', { recursive: true }).filter((name) => name.endsWith('.js'));
  expect(files.filter((name) => /["']gpu\.js["']/.test(readFileSync(`dist/${name}`, 'utf8')))).toEqual([
    'webgl.js',
  ]);
});
