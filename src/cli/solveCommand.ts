import { mkdir } from 'node:fs/promises';
import { join } from 'node:path';
import { formatCount, formatPoint } from '../core/format.js';
import { type Coefficient, pointOf } from '../core/sample.js';
import type { Domain } from '../geometry/domain.js';
import { measureNodes } from '../geometry/measureNodes.js';
import { writeVtu } from '../io/vtu.js';
import { checkOutput, writeOutput } from '../node/files.js';
import type { Problem } from '../pde/model.js';
import type { Solution } from '../pde/solution.js';
import { solve } from '../pde/solve.js';
import { type Arguments, type Command, coefficientFor, UsageError } from './arguments.js';
import { CONDITION_FLAGS, conditionsFrom, type FaceCondition } from './conditionFlags.js';
import { ENGINE_FLAGS, withEngine } from './engineFlags.js';
import { pulleyStl } from './examplePart.js';
import { MESH_FLAGS, readPart } from './meshFlags.js';
import { printReport, type Rows, short, solverRow, timeRow } from './output.js';

export const EQUATION_FLAGS: Command['flags'] = {
  ...CONDITION_FLAGS,
  source: { value: 'F', help: 'f, a number or a formula such as "2x + sin(y)" (default 0)' },
  diffusion: { value: 'KAPPA', help: 'κ (default 1)' },
  reaction: { value: 'C', help: 'c (default 0)' },
};

export const SIZE_FLAGS: Command['flags'] = {
  nodes: { value: 'COUNT', help: 'nodes in all (default 20000)' },
  degree: { value: 'DEGREE', help: 'polynomial degree of the stencils (default 4)' },
  tolerance: { value: 'ERROR', help: 'refine the nodes until the estimated relative error is this small' },
  seed: { value: 'SEED', help: 'for the nodes (default 1)' },
};

interface HeatJob extends Heat {
  path: string;
  out: string | undefined;
}

interface Heat {
  diffusion: Coefficient;
  reaction: Coefficient;
  source: Coefficient;
  boundary: FaceCondition[];
}

async function summarise(u: Solution, { path, out, boundary }: HeatJob) {
  const { nodes, values, domain, report } = u;
  const inflows: Record<string, number> = {};
  for (const { where } of boundary) if (where) inflows[where.join()] = await u.flux(where);
  const hottest = values.reduce((best, value, node) => (value > values[best] ? node : best), 0);
  return {
    part: path,
    volume: domain.volume,
    nodes: values.length,
    interiorNodes: nodes.interiorCount,
    ...measureNodes(nodes, domain),
    inflows,
    minimum: values.reduce((least, value) => Math.min(least, value)),
    maximum: values[hottest],
    maximumAt: pointOf(nodes.points, nodes.dimension, hottest),
    out,
    ...report,
  };
}

function rowsFor(summary: Awaited<ReturnType<typeof summarise>>): Rows {
  const { stencils, errorEstimate } = summary;
  return {
    Part: `${summary.part}, volume ${short(summary.volume)}`,
    Nodes: `${formatCount(summary.nodes)}, of which ${formatCount(summary.interiorNodes)} inside; fill distance ${summary.fillDistance.toPrecision(3)}, separation ${summary.separationDistance.toPrecision(3)}`,
    Stencils: `degree ${stencils.degree}, ${stencils.size} nodes each; ${stencils.widened} widened, ${stencils.lowered} lowered`,
    Solver: solverRow(summary),
    Solution: `from ${short(summary.minimum)} to ${short(summary.maximum)}, highest at ${formatPoint(summary.maximumAt.map(short))}`,
    Error:
      errorEstimate === undefined
        ? undefined
        : `about ${errorEstimate.toExponential(1)} of the largest value`,
    Inflow: Object.entries(summary.inflows)
      .map(([faces, inflow]) => `${Number(inflow.toPrecision(4))} through ${faces}`)
      .join(', '),
    Time: timeRow(summary),
    Output: summary.out ? `${summary.out}, which ParaView opens` : 'none; --out u.vtu saves the solution',
  };
}

export function heatFrom(input: Arguments): Heat {
  const coefficient = (flag: string, usual: string): Coefficient =>
    coefficientFor(flag, input.text(flag) ?? usual);
  const diffusion = coefficient('diffusion', '1');
  return {
    diffusion,
    reaction: coefficient('reaction', '0'),
    source: coefficient('source', '0'),
    boundary: conditionsFrom(input, diffusion),
  };
}

export function problemOn(domain: Domain, { diffusion, reaction, source, boundary }: Heat): Problem {
  // A rest with no faces in it would only draw a warning.
  const named = boundary.flatMap(({ where }) => where ?? []);
  return {
    domain,
    equation: { diffusion, reaction, source },
    boundary: domain.faces.every((face) => named.includes(face)) ? boundary.slice(0, -1) : boundary,
  };
}

export async function checkVtuOutput(out: string | undefined, input: string): Promise<void> {
  if (out === undefined) return;
  if (!/\.vtu$/i.test(out)) throw new UsageError(`--out must name a .vtu file, not ${out}.`);
  await checkOutput(out, input);
}

async function solveHeat(job: HeatJob, input: Arguments): Promise<void> {
  const { path, out } = job;
  const tolerance = input.number('tolerance');
  const size = {
    tolerance,
    nodes: input.number('nodes') ?? (tolerance === undefined ? 20_000 : undefined),
    degree: input.number('degree'),
    seed: input.number('seed'),
  };
  await checkVtuOutput(out, path);
  const problem = problemOn(await readPart(path, input), job);
  const summary = await withEngine(input, async (options) => {
    const u = await solve(problem, { ...size, ...options });
    if (out !== undefined) await writeOutput(out, writeVtu(u.nodes, { u: u.values }));
    return summarise(u, job);
  });
  printReport(input, summary, rowsFor(summary), summary.warnings);
  if (!summary.converged) process.exitCode = 1;
}

export const solveCommand: Command = {
  usage: 'solve PART --value [FACES=]U [flags]',
  summary: 'Solves −∇·(κ∇u) + cu = f in a closed part. Faces with no condition are insulated.',
  example: 'solve part.stl --value 3=100 --convection 1,2=25,20 --diffusion 50 --out u.vtu',
  flags: {
    ...EQUATION_FLAGS,
    out: { value: 'FILE.vtu', help: 'where to save the nodes and u' },
    ...SIZE_FLAGS,
    ...MESH_FLAGS,
    ...ENGINE_FLAGS,
  },
  async run(input) {
    if (input.positionals.length !== 1) throw new UsageError('solve takes one mesh file.');

    await solveHeat({ path: input.positionals[0], out: input.text('out'), ...heatFrom(input) }, input);
  },
};

export const exampleCommand: Command = {
  usage: 'example [flags]',
  summary: 'Makes a pulley as an STL file and solves heat flow in it.',
  example: 'example --nodes 50000',
  flags: {
    folder: { value: 'FOLDER', help: 'for pulley.stl and pulley.vtu (default: output)' },
    ...SIZE_FLAGS,
    ...ENGINE_FLAGS,
  },
  async run(input) {
    if (input.positionals.length > 0)
      throw new UsageError('example takes no file; use solve for your own part.');
    const folder = input.text('folder') ?? 'output';
    const path = join(folder, 'pulley.stl');
    // If this fails, the write below says why.
    await mkdir(folder, { recursive: true }).catch(() => {});
    await writeOutput(path, pulleyStl());
    if (!input.isSet('json'))
      console.log('Heat flow in a steel pulley (mm, °C), heated by 0.1 W/mm³, its surface held at 20 °C.');
    await solveHeat(
      {
        path,
        out: join(folder, 'pulley.vtu'),
        diffusion: 0.05,
        reaction: 0,
        source: 0.1,
        boundary: [{ value: 20 }],
      },
      input,
    );
  },
};
