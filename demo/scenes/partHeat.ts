// Heat in a part: the steady state, or the way there.
import { evolve, type Part, type Problem, solve } from 'meshfree-gpu';
import { errorBound } from 'meshfree-gpu/analysis';
import { writeTable, writeVtu } from 'meshfree-gpu/io';
import { literal } from '../page/code.js';
import { download } from '../page/dom.js';
import { stemOf, type Upload } from '../page/files.js';
import type { Watch } from '../page/jobs.js';
import { counted, rangeOf, rounded } from '../page/numbers.js';
import type { Workspace } from '../page/workspace.js';
import { CONSISTENCY_LABEL, consistencyMap, figuresOf } from './partConsistency.js';
import type { PartPicture, Temperatures } from './partPicture.js';

export interface HeatJob {
  upload: Upload;
  isExample: boolean;
  domain: Part;
  picture: PartPicture;
  equation: { diffusion: number; source: number };
  boundary: NonNullable<Problem['boundary']>;
  nodes: number;
  /** For a steady state. */
  showsConsistency: boolean;
}

const IN_TIME = { tolerance: 1e-4 };
/** Frames in the time that heat takes to cross the part. */
const FRAMES_A_CROSSING = 800;

function codeFor(
  { upload, equation, boundary, nodes, showsConsistency }: HeatJob,
  motion?: { initial: number; time: number },
): string {
  return `import { readFile } from 'node:fs/promises';
import { ${motion ? 'evolve' : 'solve'}, readMesh } from 'meshfree-gpu';
${showsConsistency ? "import { errorBound } from 'meshfree-gpu/analysis';\n" : ''}
const problem = {
  // The part must be in the folder in which this runs.
  domain: readMesh(await readFile(${literal(upload.name)})),
  equation: ${literal(equation)},
  boundary: [
    ${boundary.map(literal).join(',\n    ')},
  ],
};
${
  motion
    ? `const run = await evolve({ ...problem, initial: ${motion.initial} }, ${literal({ nodes, ...IN_TIME })});
await run.advanceTo(${rounded(motion.time, 10)});
const u = await run.field();`
    : `const u = await solve(problem, { nodes: ${nodes}${showsConsistency ? ', bound: errorBound()' : ''} });`
}
console.log('Lowest:', u.values.reduce((a, b) => Math.min(a, b)));
console.log('Highest:', u.values.reduce((a, b) => Math.max(a, b)));
${showsConsistency ? "console.log('Error over norm:', u.report.bound.value);\n" : ''}`;
}

function offerResults(
  page: Workspace,
  { upload, isExample }: HeatJob,
  latest: () => Temperatures,
  code: () => string,
): void {
  const table = ({ nodes, values }: Temperatures): Uint8Array =>
    writeTable(
      ['x', 'y', 'z', 'temperature'],
      [...[0, 1, 2].map((axis) => nodes.points.filter((_, k) => k % 3 === axis)), values],
    );
  page.offer(code, {
    'Download .vtu': () =>
      download(`${stemOf(upload.name)}.vtu`, writeVtu(latest().nodes, { temperature: latest().values })),
    'Download CSV': () => download(`${stemOf(upload.name)}.csv`, table(latest())),
    ...(isExample && { 'Download the part': () => download(upload.name, upload.bytes) }),
  });
}

function extremesOf({ values }: Temperatures): Record<string, string> {
  const [low, high] = rangeOf(values);
  return { Lowest: rounded(low), Highest: rounded(high), Nodes: counted(values.length) };
}

export async function showSteadyHeat(page: Workspace, job: HeatJob, watch: Watch): Promise<void> {
  const { domain, equation, boundary, nodes } = job;
  const [{ engine }, bounder] = [page, job.showsConsistency ? errorBound() : undefined];
  const u = await solve({ domain, equation, boundary }, { nodes, bound: bounder, engine, ...watch });
  const { history, residual, seconds, bound } = u.report;
  const shown = bound ? await consistencyMap(u, bound, { domain, engine, ...watch }) : u;
  await job.picture.colour(watch.signal, shown, rangeOf(shown.values), bound && CONSISTENCY_LABEL);
  page.player.attach();
  page.showReport(u.report);
  page.showFigures({
    ...extremesOf(u),
    ...(bound && figuresOf(bound)),
    Residual: rounded(residual, 2),
    'Solved in': `${rounded(seconds, 2)} s`,
  });
  page.chart.open({
    title: 'Convergence of the linear solver',
    x: 'Iteration',
    series: ['Residual'],
    isLogarithmic: true,
  });
  page.chart.add([0, 1], ...history.map((point) => [point.iterations, point.residual]));
  offerResults(
    page,
    job,
    () => u,
    () => codeFor(job),
  );
}

/** The colours start with the range of `temperatures` and `initial`, and widen as they must. */
export async function showHeatInTime(
  page: Workspace,
  job: HeatJob,
  initial: number,
  temperatures: number[],
  setUp: Watch,
): Promise<void> {
  const { domain, equation, boundary, nodes } = job;
  const run = await evolve(
    { domain, equation, boundary, initial },
    { nodes, ...IN_TIME, engine: page.engine, ...setUp },
  );
  const squaredSize = domain.lower.reduce((sum, low, axis) => sum + (domain.upper[axis] - low) ** 2, 0);
  const timeAFrame = Number((squaredSize / equation.diffusion / FRAMES_A_CROSSING).toPrecision(1));
  let [origin, frames, range] = [0, 0, rangeOf([])];
  let field: Temperatures;
  const refresh = async ({ signal }: Watch): Promise<void> => {
    field = await run.field();
    const [low, high] = rangeOf(field.values);
    range = rangeOf([low, high, ...(frames === 0 ? [initial, ...temperatures] : range)]);
    await job.picture.colour(signal, field, range);
    if (frames === 0)
      page.chart.open({
        title: 'Temperatures at the nodes',
        x: 'Time',
        series: ['Mean', 'Lowest', 'Highest'],
      });
    page.chart.add([
      frames * timeAFrame,
      field.values.reduce((sum, value) => sum + value) / field.values.length,
      low,
      high,
    ]);
    page.showFigures({ Time: rounded(frames * timeAFrame, 6), ...extremesOf(field) });
  };
  await refresh(setUp).catch((error: unknown) => {
    run.dispose();
    throw error;
  });
  page.hold('run', () => run.dispose());
  page.showReport(run.report);
  page.player.attach({
    async step(watch) {
      await run.advanceTo(origin + (frames + 1) * timeAFrame, { signal: watch.signal });
      frames++;
      await refresh(watch);
    },
    async reset(watch) {
      await run.setValues(initial);
      [origin, frames] = [run.time, 0];
      await refresh(watch);
    },
  });
  offerResults(
    page,
    job,
    () => field,
    () => codeFor(job, { initial, time: frames * timeAFrame }),
  );
}
