import { mkdir } from 'node:fs/promises';
import { join } from 'node:path';
import { formatCount, formatPoint } from '../core/format.js';
import { pointOf } from '../core/sample.js';
import { readMesh } from '../io/readMesh.js';
import { writeVtu } from '../io/vtu.js';
import { type Solution, solve } from '../pde/solve.js';
import { type Arguments, type Command, UsageError } from './arguments.js';
import { ENGINE_FLAGS, withEngine } from './engineFlags.js';
import { pulleyStl } from './examplePart.js';
import { checkOutput, readInput, writeOutput } from './files.js';

const SIZE_FLAGS: Command['flags'] = {
  nodes: { value: 'COUNT', help: 'nodes in all (default 20000)' },
  degree: { value: 'DEGREE', help: 'polynomial degree of the stencils (default 4)' },
  seed: { value: 'SEED', help: 'for the nodes (default 1)' },
};

interface HeatJob {
  path: string;
  out: string | undefined;
  diffusion: number;
  reaction: number;
  source: number;
  value: number;
}

function summarise({ nodes, values, domain, report }: Solution, { path, out }: HeatJob) {
  const hottest = values.reduce((best, value, node) => (value > values[best] ? node : best), 0);
  return {
    part: path,
    volume: domain.volume,
    nodes: values.length,
    interiorNodes: nodes.interiorCount,
    minimum: values.reduce((least, value) => Math.min(least, value)),
    maximum: values[hottest],
    maximumAt: pointOf(nodes.points, nodes.dimension, hottest),
    out,
    ...report,
  };
}

function printSummary(summary: ReturnType<typeof summarise>): void {
  const { stencils, attempts, stages } = summary;
  const short = (value: number): number => Number(value.toPrecision(6));
  const methods =
    attempts.map(({ method, preconditioner }) => `${method} with ${preconditioner}`).join(', then ') ||
    'none needed';
  const times = stages
    .map(({ name, backend, seconds }) => `${name} ${seconds.toFixed(2)} s on ${backend}`)
    .join(', ');
  const rows = {
    Part: `${summary.part}, volume ${short(summary.volume)}`,
    Nodes: `${formatCount(summary.nodes)}, of which ${formatCount(summary.interiorNodes)} inside`,
    Stencils: `degree ${stencils.degree}, ${stencils.size} nodes each; ${stencils.widened} widened, ${stencils.lowered} lowered`,
    Solver: `${methods}: ${summary.iterations} iterations, residual ${summary.residual.toExponential(1)}`,
    Solution: `from ${short(summary.minimum)} to ${short(summary.maximum)}, highest at ${formatPoint(summary.maximumAt.map(short))}`,
    Time: `${summary.seconds.toFixed(2)} s (${times})`,
    Output: summary.out ? `${summary.out}, which ParaView opens` : 'none; --out u.vtu saves the solution',
  };
  for (const [label, text] of Object.entries(rows)) console.log(`${label.padEnd(10)}${text}`);
}

async function solveHeat(job: HeatJob, input: Arguments): Promise<void> {
  const { path, out, value, ...equation } = job;
  if (out !== undefined && !/\.vtu$/i.test(out))
    throw new UsageError(`--out must name a .vtu file, not ${out}.`);
  const size = {
    nodes: input.number('nodes') ?? 20_000,
    degree: input.number('degree'),
    seed: input.number('seed'),
  };
  if (out !== undefined) await checkOutput(out, path);
  const domain = readMesh(await readInput(path), { weldTolerance: input.number('weld-tolerance') });
  const u = await withEngine(input, (options) =>
    solve({ domain, equation, boundary: [{ value }] }, { ...size, ...options }),
  );
  if (out !== undefined) await writeOutput(out, writeVtu(u.nodes, { u: u.values }));
  const summary = summarise(u, job);
  if (input.isSet('json')) console.log(JSON.stringify(summary, null, 2));
  else printSummary(summary);
  for (const warning of u.report.warnings) console.error(`Warning: ${warning}`);
}

export const solveCommand: Command = {
  usage: 'solve PART.stl --value U [flags]',
  summary: 'Solves −∇·(κ∇u) + cu = f in a closed STL part, with u given on its surface.',
  example: 'solve part.stl --source 10 --value 0 --nodes 20000 --out u.vtu',
  flags: {
    value: { value: 'U', help: 'u on the surface' },
    source: { value: 'F', help: 'f (default 0)' },
    diffusion: { value: 'KAPPA', help: 'κ (default 1)' },
    reaction: { value: 'C', help: 'c (default 0)' },
    out: { value: 'FILE.vtu', help: 'where to save the nodes and u' },
    ...SIZE_FLAGS,
    'weld-tolerance': { value: 'GAP', help: 'join vertices this close (default: a millionth of the part)' },
    ...ENGINE_FLAGS,
  },
  async run(input) {
    if (input.positionals.length !== 1) throw new UsageError('solve takes one STL file.');
    const value = input.number('value');
    if (value === undefined)
      throw new UsageError('The boundary has no condition: give u on the surface with --value.');
    const equation = {
      diffusion: input.number('diffusion') ?? 1,
      reaction: input.number('reaction') ?? 0,
      source: input.number('source') ?? 0,
    };
    await solveHeat({ path: input.positionals[0], out: input.text('out'), value, ...equation }, input);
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
      { path, out: join(folder, 'pulley.vtu'), diffusion: 0.05, reaction: 0, source: 0.1, value: 20 },
      input,
    );
  },
};
