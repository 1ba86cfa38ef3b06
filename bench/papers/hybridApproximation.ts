// Ling, "An adaptive-hybrid meshfree approximation method".
import { box, type Domain, type PointFunction, polygon } from 'meshfree-gpu';
import { fit } from 'meshfree-gpu/collocation';
import { atLeast, atMost, type Experiment, type Finding, within } from './finding.js';
import { errorsOf, multiquadric, spikeAndRidge } from './greedyProblems.js';
import { cube } from './measures.js';

/** The paper's settings are c = 1 without curvature, and c = 0.1 with it. */
async function hybrid(f: PointFunction, domain: Domain, cellArea: number, c = 1, curvatureWeight = 0) {
  const field = await fit(f, domain, {
    method: 'hybrid',
    cellArea,
    valueScale: 1,
    curvatureWeight,
    kernel: multiquadric(c),
  });
  const { sites, details } = field.report;
  const errors = await errorsOf(field, f, 100);

  return { sites, global: details.globalCentres, local: details.localCentres, ...errors };
}

async function octopus(): Promise<Finding[]> {
  const corners = Array.from({ length: 256 }, (_, k) => {
    const angle = (2 * Math.PI * k) / 256;
    return [Math.cos(angle), Math.sin(angle)].map((part) => part * (1 + Math.cos(4 * angle) ** 2));
  });
  const f = (x: number, y: number): number => (x + y) / 10 + Math.exp(-10 * ((x + 0.1) ** 2 + y ** 2));
  const run = (c: number) => hybrid(f, polygon(corners), 1 / 64, c);
  const [narrow, usual, flat] = [await run(0.1), await run(1), await run(2)];
  return [
    atMost('compact kernels at c = 1', 0, usual.local),
    atLeast('compact kernels at c = 2', 1, flat.local),
    atLeast('error at c = 0.1 over that at c = 1', 1, narrow.rms / usual.rms),
    atLeast('error at c = 2 over that at c = 1', 1, flat.rms / usual.rms),
  ];
}

async function nearSingularities(): Promise<Finding[]> {
  const findings: Finding[] = [];
  for (const [root, sites, global, local, error] of [
    [6, 484, 204, 483, 9.01e-3],
    [10, 1543, 252, 1540, 1.31e-3],
    [14, 1902, 240, 1899, 9.34e-4],
  ]) {
    const ours = await hybrid(spikeAndRidge, cube(2), 1 / root ** 2);
    findings.push(
      within(`τ = 1/${root ** 2}: sites`, sites, ours.sites, 0),
      within(`τ = 1/${root ** 2}: multiquadrics`, global, ours.global, global / 4),
      within(`τ = 1/${root ** 2}: compact kernels`, local, ours.local, local / 4),
      atMost(`τ = 1/${root ** 2}: relative error`, error, ours.relative, 3 * error),
    );
  }
  return findings;
}

/** The paper only plots these errors, which fall with the cells' area. */
const converging =
  (f: PointFunction, domain: Domain, cellArea: number, ceiling?: number) => async (): Promise<Finding[]> => {
    const c = domain.upper[0];
    const [coarse, fine] = [await hybrid(f, domain, cellArea, c), await hybrid(f, domain, cellArea / 4, c)];
    return [
      atLeast(
        `fall of the error from ${coarse.sites} to ${fine.sites} sites (plot)`,
        1,
        coarse.relative / fine.relative,
        4,
      ),
      ...(ceiling
        ? [
            atMost(
              'relative error, against the least on the spike and ridge',
              ceiling,
              fine.relative,
              3 * ceiling,
            ),
          ]
        : []),
    ];
  };

const peaks = (x: number, y: number): number =>
  3 * (1 - x) ** 2 * Math.exp(-(x ** 2) - (y + 1) ** 2) -
  10 * (x / 5 - x ** 3 - y ** 5) * Math.exp(-(x ** 2) - y ** 2) -
  Math.exp(-((x + 1) ** 2) - y ** 2) / 3;

async function layers(): Promise<Finding[]> {
  const f = (x: number, y: number): number => Math.exp(-50 * (x + 1) ** 2) + Math.exp(-50 * (y + 1) ** 2);

  const { sites, largest } = await hybrid(f, cube(2), 1 / 25);
  return [
    within('sites', 501, sites, 0),
    atMost("largest error, against a rival's on 1,201 sites", 6.21e-2, largest),
  ];
}

function shock(x: number, y: number): number {
  const across = Math.SQRT2 * (x - y) - 0.4;
  return Math.exp(1 - 20 * Math.max(0.04, across) * across ** 2 - 8 * (x + y) ** 2);
}

const front = (x: number, y: number): number => (Math.tanh(9 * (y - x)) + 1) / (Math.tanh(9) + 1);

export const HYBRID_EXPERIMENTS: Experiment[] = [
  { id: 'D1', run: octopus },
  { id: 'D2', run: converging(peaks, box([-3, -3], [3, 3]), 1 / 8) },
  { id: 'D3', run: nearSingularities },
  { id: 'D4', run: layers },
  { id: 'D5', run: converging(shock, cube(2), 1 / 32, 9.34e-4) },
  { id: 'D6', run: converging(front, cube(2), 1 / 32) },
];
