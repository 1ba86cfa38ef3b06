import { type Runtime, resolveEngine } from '../../backend/engine.js';

import { largestMagnitude } from '../../core/arrays.js';
import { snapshotOf } from '../../core/snapshot.js';
import { Task } from '../../core/task.js';
import { checkKeys } from '../../core/validate.js';
import type { Nodes } from '../../geometry/nodes.js';
import type { Sphere } from '../../geometry/sphere.js';
import { checkNodeCount } from '../../rbf/stencilOptions.js';
import { exactClosure } from '../../time/closure.js';
import { withGivenValues } from '../../time/system.js';
import { nodeSource } from '../setUp.js';
import { Site } from '../site.js';
import { Surface } from '../sphere/surface.js';
import type { SurfaceMethod } from '../sphere/surfaceStencils.js';
import { Assembly } from './assembly.js';
import { engage, type Placer } from './engage.js';
import { RunGuard } from './guard.js';
import { checkNonlinearTerms, completeState, sampleInitial } from './initialState.js';
import { narrowSourceWarnings, narrowStartWarnings } from './missedData.js';
import { checkEvolveOptions, EVOLVE_KEYS, type EvolveOptions, type EvolveSettings } from './options.js';
import { choosePlan, estimateSpectrum, type Plan } from './plan.js';
import {
  checkEvolution,
  type Evolution,
  type EvolutionProblem,
  type InitialValues,
  initialValues,
  type SpeciesProblem,
} from './problem.js';
import { RoughnessWatch } from './roughness.js';
import { type Run, type RunReport, Simulation, stateBuffer } from './run.js';
import { checkFingerprint, fingerprintOf, otherProblemError, readRun, writeRun } from './savedRun.js';
import type { Space } from './space.js';
import { sphereSpace } from './sphereSpace.js';
import { VolumeSpace } from './volumeSpace.js';

/** Gaussians that need more hyperviscosity than this, over the usual, are replaced by splines. */
const MOST_STRAIN = 10;

async function spaceFor(
  { region, clock }: Evolution,
  nodes: Nodes,
  { stencils, surface }: EvolveSettings,
  runtime: Runtime,
  task: Task,
): Promise<Space> {
  if (!stencils)
    return sphereSpace(
      await Surface.of(region as Sphere, nodes, surface as SurfaceMethod, runtime, task),
      clock,
    );
  checkNodeCount(stencils, nodes.points.length / nodes.dimension);
  return VolumeSpace.of(
    await Site.survey(region, nodes, stencils.size, runtime, task),
    stencils,
    clock,
    runtime,
    task,
  );
}

function describeHyperviscosity(
  { strengths: { hyperviscosity: strengths } }: Plan,
  { gaussian }: Space,
): RunReport['hyperviscosity'] {
  const rate = largestMagnitude(strengths);
  if (!gaussian || rate === 0) return { rate };
  const { power, unitStrengths } = gaussian;
  return {
    rate,
    power,
    coefficient: largestMagnitude(
      strengths.map((strength, row) => strength / unitStrengths[row % unitStrengths.length]),
    ),
  };
}

export async function startRun(
  givenProblem: EvolutionProblem | SpeciesProblem,
  given: EvolveOptions,
  placer?: Placer,
): Promise<Run> {
  const problem = snapshotOf(givenProblem);
  const evolution = checkEvolution(problem);
  const { region, clock, species } = evolution;
  checkKeys('the options of evolve', given, EVOLVE_KEYS);
  const { saved, options } =
    given.resume === undefined ? { saved: undefined, options: snapshotOf(given) } : readRun(given);
  const settings = checkEvolveOptions(placer ? { ...options, method: 'rk4' } : options, region);
  const { startTime } = settings;
  const task = new Task(options);
  const first = initialValues(evolution, problem.initial, problem.initialRate);
  const nodesFor = nodeSource(
    {
      region,
      conditions: species.flatMap(({ diffusion, conditions }) => (diffusion === undefined ? [] : conditions)),
    },
    options,
  );
  const runtime = await resolveEngine(options.engine, task);
  const space = await spaceFor(evolution, await nodesFor(task), settings, runtime, task);
  let startWarnings: string[] = [];
  const sample = async (values: InitialValues, time: number): Promise<Float64Array[]> => {
    clock.time = time;
    const sampled = await Promise.all(values.map((value) => sampleInitial(value, space.tree, clock)));
    if (settings.checks) startWarnings = narrowStartWarnings(values, evolution, space);
    return sampled;
  };
  const blocks = await sample(saved ? [] : first, startTime);
  if (settings.checks) task.warnings.push(...narrowSourceWarnings(evolution, space));

  const assembly = await Assembly.of(evolution, space, task);
  if (saved && saved.initial.length !== assembly.layout.length) throw otherProblemError();
  const transport = assembly.transport();
  const planning = {
    region,
    assembly,
    transport,
    closure: await exactClosure(transport, runtime, task),
    settings,
    runtime,
  };
  const { strain, ...spectrum } = saved
    ? { ...saved.plan, strain: 1 }
    : await estimateSpectrum(planning, task);
  if (strain > MOST_STRAIN && space.gaussian && settings.surface?.splines)
    return startRun(problem, { ...options, nodes: space.nodes, kernel: { type: 'polyharmonic' } }, placer);
  const system = await assembly.system(
    spectrum.strengths,
    spectrum.flowRate,
    1e-3 / (spectrum.radius || 1),
    task,
  );
  const initial = saved?.initial ?? completeState(system, planning.closure, blocks, startTime);
  await checkNonlinearTerms(system, startTime, initial);
  const fingerprint = await fingerprintOf(system, startTime, initial);
  if (saved) checkFingerprint(saved.fingerprint, fingerprint);
  const plan = saved?.plan ?? (await choosePlan(planning, spectrum, system, initial));
  const guard = new RunGuard(assembly, system, plan, settings);
  const { integrator, whereabouts, warnings } = await engage(
    { ...planning, plan, system, initial, guard, placer },
    task,
  );
  const buffer = await stateBuffer(runtime, evolution.blockCount * space.tree.count, task).catch(
    (error: unknown) => {
      integrator.close();
      throw error;
    },
  );

  const watch = settings.checks ? new RoughnessWatch(assembly) : undefined;
  const restart = async (time: number, state: Float64Array): Promise<void> => {
    guard.restart(time, state);
    watch?.restart(time, state);
    await integrator.restart(time, state);
  };
  const hyperviscosity = describeHyperviscosity(plan, space);
  const run = new Simulation({
    evolution,
    space,
    integrator,
    runtime,
    buffer,
    watch,
    report: () => ({
      method: plan.method,
      ...whereabouts(),
      spectralRadius: plan.radius,
      hyperviscosity,
      stages: task.stages,
      warnings: [
        ...new Set(task.warnings),
        ...startWarnings,
        ...warnings(),
        ...guard.unseenDataWarnings(integrator),
        ...(watch?.warnings ?? []),
      ],
    }),
    async restart(values) {
      const { time } = integrator;
      const state = completeState(system, planning.closure, await sample(values, time), time);
      await checkNonlinearTerms(system, time, state);
      await restart(time, state);
    },
    save: async () =>
      writeRun({
        nodes: space.nodes,
        options,
        plan: { ...plan, product: whereabouts().product },
        start: guard.start,
        extremes: assembly.extremes,
        initial,
        fingerprint,
        integrator: await integrator.snapshot(),
      }),
    complete: (time, state) =>
      withGivenValues(system, system.fixed.length > 0 ? system.dataAt(time).forcing : state, state),
  });
  if (saved) {
    guard.start = saved.start;
    watch?.restart(saved.start.time, initial);
    Object.assign(assembly.extremes, saved.extremes);
  }
  try {
    await (saved ? integrator.restore(saved.integrator) : restart(startTime, initial));
    await run.show();
    return run;
  } catch (error) {
    run.dispose();
    throw error;
  }
}

/** Sets up advection, diffusion, reaction or waves by RBF-FD, and returns the run at its start. */
export function evolve(problem: EvolutionProblem, options?: EvolveOptions): Promise<Run>;
export function evolve(problem: SpeciesProblem, options?: EvolveOptions): Promise<Run>;
export function evolve(
  problem: EvolutionProblem | SpeciesProblem,
  options: EvolveOptions = {},
): Promise<Run> {
  return startRun(problem, options);
}
