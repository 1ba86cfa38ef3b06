// The Burgers example of Ling, "An adaptive-hybrid meshfree approximation method". The paper only plots it, so finite
// volumes stand in for its figures.
import type { Jet } from 'meshfree-gpu';
import { evolveCollocated } from 'meshfree-gpu/collocation';
import { atMost, type Finding, within } from './finding.js';
import { cube, evenly } from './measures.js';

/** The paper states none. Without any, collocation cannot carry the shock. */
const VISCOSITY = 0.005;
const CELLS = 400;
const WIDTH = 2 / CELLS;
const AXIS = evenly(WIDTH / 2 - 1, 1 - WIDTH / 2, CELLS);

function bump(x: number, y: number): number {
  const squared = (x + 0.4) ** 2 + (y + 0.4) ** 2;
  return squared < 0.25 ? Math.exp(squared / (squared - 0.25)) : 0;
}

/** By central fluxes, which these cells resolve, and small explicit steps. */
function advanceVolumes(values: Float64Array, duration: number): void {
  const steps = Math.ceil(duration / 5e-4);
  const flux = (from: number, to: number): number =>
    (duration / steps / WIDTH) * ((from * from + to * to) / 4 + (VISCOSITY * (from - to)) / WIDTH);
  for (let step = 0; step < steps; step++) {
    const old = values.slice();
    for (let k = CELLS; k < old.length; k++) {
      const [right, up] = [k % CELLS === 0 ? 0 : flux(old[k - 1], old[k]), flux(old[k - CELLS], old[k])];
      values[k] += right + up;
      values[k - 1] -= right;
      values[k - CELLS] -= up;
    }
  }
}

const sumOf = (values: Float64Array): number => values.reduce((sum, value) => sum + value, 0);
const highest = (values: Float64Array): number => values.reduce((most, value) => Math.max(most, value));

export async function burgers(): Promise<Finding[]> {
  const rate = (u: Jet): number => VISCOSITY * (u.xx + u.yy) - u.value * (u.x + u.y);
  const run = await evolveCollocated(
    { domain: cube(2), equation: { rate }, boundary: [{ value: 0 }], initial: bump },
    { method: 'hybrid', step: 0.02 },
  );
  const reference = Float64Array.from(AXIS.flatMap((y) => AXIS.map((x) => bump(x, y))));
  const findings: Finding[] = [];
  for (const time of [0.12, 0.48, 0.84, 1.2]) {
    advanceVolumes(reference, time - run.time);
    await run.advanceTo(time);
    const values = await (await run.field()).evaluateGrid([AXIS, AXIS]);
    const gap = sumOf(values.map((value, k) => Math.abs(value - reference[k]))) / sumOf(reference);
    findings.push(
      within(`t = ${time}: largest value, against finite volumes`, highest(reference), highest(values), 0.05),
      atMost(`t = ${time}: relative gap to them in the 1-norm`, 0, gap, 0.1),
    );
  }
  return findings;
}
