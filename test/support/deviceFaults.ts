import { expect, test } from 'vitest';

const EXPECTED = {
  auto: () => ({ outcome: 'right', next: 'right', backend: 'cpu', isSaid: true, leaked: 0 }),
  webgpu: (kind) => ({
    outcome: 'device-failed',
    next: ['memory', 'validation'].includes(kind) ? 'right' : 'device-failed',
    backend: 'webgpu',
    leaked: 0,
  }),
};

/** `shares` are the moments of the faults, from 0 at a job's first submit or allocation to 1 at its last. */
export function testDeviceFaults({ run }, names, kinds, shares, backends = ['auto', 'webgpu']) {
  test.each(names)(`%s meets ${kinds.join(', ')}`, async (name) => {
    const results = await run(
      async ({ mishaps, device, newDevice }, name, kinds, shares, backends) => {
        const { runThrough } = await mishaps();
        const results = [];
        for (const kind of kinds) {
          const { count, outcome } = await runThrough(device, name, 'webgpu', kind, Infinity);
          if (outcome !== 'right' || count === 0) throw new Error(`Undisturbed: ${outcome}, ${count} events`);
          for (const at of new Set(shares.map((share) => 1 + Math.floor(share * (count - 1)))))
            for (const asked of backends) {
              const victim = kind === 'destroy' ? await newDevice() : device;
              results.push({ kind, at, asked, ...(await runThrough(victim, name, asked, kind, at)) });
            }
        }
        return results;
      },
      name,
      kinds,
      shares,
      backends,
    );
    expect(results).toMatchObject(
      results.map(({ kind, at, asked }) => ({ kind, at, asked, ...EXPECTED[asked](kind) })),
    );
  });
}
