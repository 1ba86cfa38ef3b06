import { type Runtime, resolveEngine } from '../../backend/engine.js';
import type { SteppingSystem } from '../../backend/stepping.js';
import { productFormOf } from '../../backend/webgpu/steppingSpace.js';
import { largestMagnitude } from '../../core/arrays.js';
import { Task } from '../../core/task.js';
import { checkKeys } from '../../core/validate.js';
import type { Nodes } from '../../geometry/nodes.js';
import type { Sphere } from '../../geometry/sphere.js';
import { checkNodeCount } from '../../rbf/stencilOptions.js';
import { Bdf } from '../../time/bdf.js';
import { closureBySweeps, exactClosure } from '../../time/closure.js';
import { ExplicitRun } from '../../time/explicitRun.js';
import { type Placement, placeSteps, wantsDevice } from '../../time/placement.js';
import { RungeKutta, steppingSystem } from '../../time/rungeKutta.js';
import { SparseImplicit } from '../../time/sparseImplicit.js';
import { type Guard, type Integrator, type SemiDiscrete, withGivenValues } from '../../time/system.js';
import { nodeSource } from '../setUp.js';
import { Site } from '../site.js';
import { Surface } from '../sphere/surface.js';
import type { SurfaceMethod } from '../sphere/surfaceStencils.js';
import { Assembly } from './assembly.js';
import { RunGuard } from './guard.js';
import { checkNonlinearTerms, completeState, sampleInitial } from './initialState.js';
import { checkEvolveOptions, EVOLVE_KEYS, type EvolveOptions, type EvolveSettings } from './options.js';
import { choosePlan, estimateSpectrum, type Plan, type Planning } from './plan.js';
import {
  checkEvolution,
  type Evolution,
  type EvolutionProblem,
  initialValues,
  type SpeciesProblem,
} from './problem.js';
import { type Run, type RunReport, Simulation } from './run.js';
import { checkFingerprint, fingerprintOf, otherProblemError, readRun, writeRun } from './savedRun.js';
import type { Space } from './space.js';
import { sphereSpace } from './sphereSpace.js';
import { VolumeSpace } from './volumeSpace.js';

/** In place of the engine, for explicit steps. */
export type Placer = (system: SteppingSystem) => Promise<Placement>;

/** Beyond this, or below its inverse, f32 has no room for a state's rates and their rounding errors. */
const DEVICE_RANGE = 1e15;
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

function reasonForCpu(
  { kinetics, dataAt }: SemiDiscrete,
  { step }: Plan,
  initial: Float64Array,
  time: number,
): string | undefined {
  if (kinetics && !kinetics.formulas)
    return "kinetics that are a function cannot run on a GPU, where a formula such as 'u - u^3' can";
  const size = largestMagnitude(initial) || step * largestMagnitude(dataAt(time).forcing) || 1;
  return [size, step].some((value) => Math.max(value, 1 / value) > DEVICE_RANGE)
    ? 'the values or the step are outside the range of f32'
    : undefined;
}

type Engaged = { integrator: Integrator } & Pick<
  RunReport,
  'backend' | 'precision' | 'product' | 'partitions'
>;

async function engage(
  { closure: exact, settings, runtime }: Planning,
  plan: Plan,
  system: SemiDiscrete,
  initial: Float64Array,
  guard: Guard,
  placer: Placer | undefined,
  task: Task,
): Promise<Engaged> {
  const { step, startTime, solver } = settings;
  if (plan.method === 'bdf') {
    const counts = { step: 0, steps: 0, rejectedSteps: 0, iterations: 0, preconditioners: 0 };
    const stiffness = plan.radius + plan.reactionRate || 1 / plan.step;
    const { name: backend, precision } = runtime.backendFor(200 * system.matrix.values.length);
    return {
      integrator: new Bdf(
        new SparseImplicit(system, { stiffness, longestStep: step, solver, runtime, guard, counts }),
        guard,
        counts,
      ),
      backend,
      precision,
    };
  }
  const cpuReason = reasonForCpu(system, plan, initial, startTime);
  const closure =
    placer || (!cpuReason && wantsDevice(system, settings.partitions, runtime))
      ? await closureBySweeps(exact, runtime, task)
      : exact;
  const stepping = steppingSystem(system, closure, settings.product);
  const { space, backend, partitions } = await (placer?.(stepping) ??
    placeSteps(system, stepping, settings.partitions, runtime, cpuReason, task));
  if (backend.name !== 'cpu' && (closure.onHost || (system.kinetics && !space.react)))
    task.warnings.push(
      `The ${closure.onHost ? 'derivative conditions' : 'kinetics'} are worked out on the CPU, which takes a read-back at every stage.`,
    );
  const isAdaptive = step === undefined && (system.kinetics !== undefined || !system.isAutonomous);
  const integrator = new ExplicitRun(
    system,
    new RungeKutta(system, closure, space, startTime),
    step ?? plan.step,
    isAdaptive,
    guard,
  );
  return {
    integrator,
    backend: backend.name,
    precision: backend.precision,
    partitions,
    product: backend.name === 'webgpu' ? productFormOf(stepping) : undefined,
  };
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
  problem: EvolutionProblem | SpeciesProblem,
  given: EvolveOptions,
  placer?: Placer,
): Promise<Run> {
  const evolution = checkEvolution(problem);
  const { region, clock, species } = evolution;
  checkKeys('the options of evolve', given, EVOLVE_KEYS);
  const { saved, options } =
    given.resume === undefined ? { saved: undefined, options: { ...given } } : readRun(given);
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
  const runtime = await resolveEngine(options.engine);
  const space = await spaceFor(evolution, await nodesFor(task), settings, runtime, task);
  const sample = (values: typeof first, time: number): Promise<Float64Array[]> => {
    clock.time = time;
    return Promise.all(values.map((value) => sampleInitial(value, space.tree, clock)));
  };
  const blocks = await sample(saved ? [] : first, startTime);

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
  const { integrator, ...placement } = await engage(planning, plan, system, initial, guard, placer, task);

  const restart = async (time: number, state: Float64Array): Promise<void> => {
    guard.restart(time, state);
    await integrator.restart(time, state);
  };
  const run = new Simulation({
    evolution,
    space,
    integrator,
    device: runtime.device,
    report: {
      method: plan.method,
      ...placement,
      spectralRadius: plan.radius,
      hyperviscosity: describeHyperviscosity(plan, space),
      stages: task.stages,
      warnings: [...new Set(task.warnings)],
    },
    async restart(values, rates) {
      const { time } = integrator;
      const state = completeState(
        system,
        planning.closure,
        await sample(initialValues(evolution, values, rates), time),
        time,
      );
      await checkNonlinearTerms(system, time, state);
      await restart(time, state);
    },
    save: async () =>
      writeRun({
        nodes: space.nodes,
        options,
        plan,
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
    Object.assign(assembly.extremes, saved.extremes);
  }
  await (saved ? integrator.restore(saved.integrator) : restart(startTime, initial));
  await run.show();
  return run;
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
