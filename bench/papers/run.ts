// npm run papers [-- --json --all ID…]. docs/papers.md says how the bands are chosen.

import { parseArgs } from 'node:util';
import { BOX_EXPERIMENTS } from './chebyshevBoxes.js';
import { CUT_EXPERIMENTS } from './chebyshevCut.js';
import { LINE_EXPERIMENTS } from './chebyshevLine.js';
import { ERROR_BOUND_EXPERIMENTS } from './errorBounds.js';
import type { Experiment, Finding } from './finding.js';
import { GREEDY_COLLOCATION_EXPERIMENTS } from './greedyCollocation.js';
import { GUIDELINE_EXPERIMENTS } from './guidelines.js';
import { MOVING_EXPERIMENTS } from './movingPatches.js';
import { REFINED_COLLOCATION_EXPERIMENTS } from './refinedCollocation.js';
import { SMALLER_STENCIL_EXPERIMENTS } from './smallerStencils.js';
import { SPECTRAL_EXPERIMENTS } from './spectral.js';
import { SPHERE_EXPERIMENTS } from './sphereTransport.js';
import { SELECTION_EXPERIMENTS } from './stencilSelection.js';

const EXPERIMENTS = [
  ...LINE_EXPERIMENTS,
  ...BOX_EXPERIMENTS,
  ...CUT_EXPERIMENTS,
  ...MOVING_EXPERIMENTS,
  ...GUIDELINE_EXPERIMENTS,
  ...SMALLER_STENCIL_EXPERIMENTS,
  ...SELECTION_EXPERIMENTS,
  ...SPHERE_EXPERIMENTS,
  ...ERROR_BOUND_EXPERIMENTS,
  ...GREEDY_COLLOCATION_EXPERIMENTS,
  ...REFINED_COLLOCATION_EXPERIMENTS,
  ...SPECTRAL_EXPERIMENTS,
];

const { values: flags, positionals } = parseArgs({
  options: { json: { type: 'boolean' }, all: { type: 'boolean' } },
  allowPositionals: true,
});

/** U7 names U7a to U7j as well. */
function named(name: string): Experiment[] {
  const found = EXPERIMENTS.filter(({ id }) =>
    [id, id.replace(/[a-z]$/, '')].some((form) => form.toLowerCase() === name.toLowerCase()),
  );
  if (found.length > 0) return found;
  console.error(`There is no experiment ${name}. The ids are: ${EXPERIMENTS.map(({ id }) => id).join(' ')}`);
  process.exit(2);
}

const chosen =
  positionals.length > 0
    ? new Set(positionals.flatMap(named))
    : EXPERIMENTS.filter(({ isSlow }) => flags.all || !isSlow);
/** Fifteen digits, with a sign and two zeros before them, and a gap. */
const FIGURE_WIDTH = 21;
const figure = (value: number): string =>
  (value !== 0 && !(Math.abs(value) >= 0.01 && Math.abs(value) < 1e9)
    ? value.toExponential(3)
    : String(Number(value.toPrecision(15)))
  ).padEnd(FIGURE_WIDTH);
const findings: (Finding & { id: string })[] = [];
if (!flags.json)
  console.log(
    `${'id'.padEnd(6)}${'quantity'.padEnd(64)}${'published'.padEnd(FIGURE_WIDTH)}${'ours'.padEnd(FIGURE_WIDTH)}band`,
  );
for (const { id, run } of chosen) {
  const results = await run().catch((error): Finding[] => [
    { quantity: `it ran: ${error}`, expected: 1, measured: 0, band: 'no error', ok: false },
  ]);
  for (const finding of results) {
    findings.push({ id, ...finding });
    const { quantity, expected, measured, band, ok } = finding;
    if (!flags.json)
      console.log(
        `${id.padEnd(6)}${quantity.padEnd(63)} ${figure(expected)}${figure(measured)}${band}: ${ok ? 'ok' : 'MISS'}`,
      );
  }
}
const misses = findings.filter(({ ok }) => !ok).length;
console.log(
  flags.json
    ? JSON.stringify(findings, null, 2)
    : `${findings.length - misses} of ${findings.length} within their bands`,
);
process.exitCode = misses > 0 ? 1 : 0;
