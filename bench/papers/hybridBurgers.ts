// The Burgers example of Ling, "An adaptive-hybrid meshfree approximation method". The paper only plots it, so finite
// volumes stand in for its figures.
import type { Jet } from 'meshfree-gpu';
import { evolveCollocated } from 'meshfree-gpu/collocation';
import { atMost, type Finding, within } from './finding.js';
import { cube, evenly } from './measures.js';

/** The paper states none. Without any, collocation cannot carry the shock. */
const VISCOSITY = 0.005;
const STEP = 0.02;
const CELLS = 400;
const WIDTH = 2 / CELLS;
const AXIS = evenly(WIDTH / 2 - 1, 1 - WIDTH / 2, CELLS);

function bump(x: number, y: number): number {
  const squared = (x + 0.4) ** 2 + (y + 0.4) ** 2;
  return squared < 0.25 ? Math.exp(squared / (squared - 0.25)) : 0;
}

/**
 * The same linearised step of backward Euler, whose own error would otherwise hide that of the kernels. The fluxes are
 * central, which these cells resolve, and Gauss–Seidel sweeps go with the flow.
 */
function stepVolumes(values: Float64Array): void {
  const [old, carried, spread] = [values.slice(), STEP / (2 * WIDTH), (STEP * VISCOSITY) / WIDTH ** 2];
  const flux = (k: number): number => old[k] * (values[k] - old[k] / 2);
  for (let change = 1; change > 1e-7; ) {
    change = 0;
    for (let k = CELLS; k < values.length - CELLS; k++) {
      if (k % CELLS === 0 || k % CELLS === CELLS - 1) continue;
      const around = values[k - 1] + values[k + 1] + values[k - CELLS] + values[k + CELLS];
      const inflow = flux(k - 1) - flux(k + 1) + flux(k - CELLS) - flux(k + CELLS);
      const value = (old[k] + carried * inflow + spread * around) / (1 + 4 * spread);
      change = Math.max(change, Math.abs(value - values[k]));
      values[k] = value;
    }
  }
}

const sumOf = (values: Float64Array): number => values.reduce((sum, value) => sum + value, 0);
const highest = (values: Float64Array): number => values.reduce((most, value) => Math.max(most, value));

export async function burgers(): Promise<Finding[]> {
  const rate = (u: Jet): number => VISCOSITY * (u.xx + u.yy) - u.value * (u.x + u.y);
  const run = await evolveCollocated(
    { domain: cube(2), equation: { rate }, boundary: [{ value: 0 }], initial: bump },
    { method: 'hybrid', step: STEP },
  );
  const reference = Float64Array.from(AXIS.flatMap((y) => AXIS.map((x) => bump(x, y))));
  const findings: Finding[] = [];
  for (const time of [0.12, 0.48, 0.84, 1.2]) {
    for (let step = run.steps; step < Math.round(time / STEP); step++) stepVolumes(reference);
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
