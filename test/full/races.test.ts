// Software adapters run lanes and workgroups in order, and give out zeroed memory. A real GPU does neither.
import { expect, test } from 'vitest';
import { DOUBLE, describeOn } from '../support/targets.ts';

describeOn([DOUBLE[0]], 'the kernels', ({ run }) => {
  test('give the same bits with lanes and workgroups reversed, and NaN in every new buffer', async () => {
    const { usual, reversed, kernels } = await run(async (kit) => {
      const { approximate, createEngine, cube, device, discretize, evolve, generateNodes, spyOn } = kit;
      const { reverseInvocations } = await kit.mishaps();
      const nodes = await generateNodes(cube(3), { count: 130 });
      const results = async (on) => {
        const engine = await createEngine({ device: on });
        const f = await approximate((x, y) => Math.sin(20 * x + 9 * y), cube(2), { engine });
        const u = await kit.solve(kit.squareProblem().problem, { nodes: 300, degree: 3, engine });
        const points = kit.randomPointsIn(u.domain, 150);
        const rhs = kit.linspace(1, 2, 48 ** 2);
        const solver = { engine, method: 'bicgstab', preconditioner: 'jacobi', tolerance: 1e-3 };
        const all = {
          points: await f.evaluate(points),
          grid: await f.evaluateGrid([kit.linspace(-1, 1, 90), kit.linspace(-1, 1, 70)]),
          nodal: u.values,
          splines: await u.evaluate(points),
          // Their factors do not fit a workgroup's memory, and two operators share them.
          spilled: (
            await discretize([{ diffusion: 1 }, { velocity: [1, 0, 0] }], nodes, {
              degree: 4,
              engine: await createEngine({ device: on, limits: { maxComputeWorkgroupStorageSize: 2 ** 14 } }),
            })
          ).flatMap(({ values, report }) => [...values, report.stencils.onDevice]),
          twoBlocks: (await kit.solveLinear(kit.convectionMatrix(48), rhs, solver)).x,
        };
        for (const product of ['thread-per-row', 'group-per-row']) {
          const equation = { diffusion: 0.01, kinetics: 'u - u^3' };
          const problem = { domain: u.domain, equation, boundary: [{ flux: 0 }], initial: (x, y) => x * y };
          const steps = await evolve(problem, { nodes: 150, degree: 3, method: 'rk4', product, engine });
          await steps.advanceTo(0.02);
          all[product] = await steps.values();
        }
        return all;
      };
      const kernels = new Set();
      const { device: odd } = spyOn(device, {
        editShader(code) {
          const edited = reverseInvocations(code);
          // The rest have one lane.
          for (const [, name] of edited.matchAll(/fn (\w+)\(@builtin\((?!workgroup_id\) own)/g))
            kernels.add(name);
          return edited;
        },
        createBuffer(descriptor) {
          const buffer = device.createBuffer(descriptor);
          device.queue.writeBuffer(buffer, 0, new Uint8Array(descriptor.size).fill(255));
          return buffer;
        },
      });
      return { usual: await results(device), reversed: await results(odd), kernels: [...kernels] };
    });
    expect(kernels, 'kernels that were not reversed').toEqual([]);
    expect(usual.spilled.at(-1), 'large stencils on the device').toBeGreaterThan(0);
    const differing = Object.keys(usual).filter((name) =>
      usual[name].some((value, k) => value !== reversed[name][k]),
    );
    expect(differing).toEqual([]);
  });
});
