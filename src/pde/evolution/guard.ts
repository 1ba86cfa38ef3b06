// Tells an instability from growth that the equation allows, by the maximum principle or by energy, and explains it.
import { largestMagnitude } from '../../core/arrays.js';
import { MeshfreeError } from '../../core/errors.js';
import { formatPoint } from '../../core/format.js';
import { pointOf } from '../../core/sample.js';
import { blockSizes, type Guard, type Integrator, type SemiDiscrete } from '../../time/system.js';
import type { Assembly } from './assembly.js';
import type { EvolveSettings } from './options.js';
import type { Plan } from './plan.js';

/** Over the bound of the exact solution. Waves may focus. */
const [OVERSHOOT, FOCUSING] = [5, 100];

/** A run that is this share of a stable step old, after so few steps, has hardly sampled its data. */
const [SHORT_SPAN, FEW_STEPS] = [0.05, 8];

export interface Start {
  time: number;
  /** The largest magnitude of each block. */
  sizes: number[];
}

export class RunGuard implements Guard {
  readonly tolerance: number;
  start: Start = { time: 0, sizes: [] };
  private readonly isBounded: boolean;

  constructor(
    private readonly assembly: Assembly,
    private readonly system: SemiDiscrete,
    private readonly plan: Plan,
    private readonly settings: EvolveSettings,
  ) {
    this.tolerance = settings.tolerance;
    this.isBounded = !system.kinetics && !assembly.parts.some(({ diffusion }) => diffusion?.amplifies);
  }

  restart(time: number, state: Float64Array): void {
    this.start = { time, sizes: blockSizes(this.system, state) };
  }

  ceiling(block: number, time: number): number {
    const part = this.assembly.parts.find(({ species }) => species.block === block);
    if (!part || !this.isBounded) return Infinity;
    const { level, push, growth } = this.assembly.extremes;
    const { sizes } = this.start;
    const span = time - this.start.time;
    // A value that is given in step with a resonance drives a wave ever higher.
    const bound = part.species.isWave
      ? FOCUSING *
        (sizes[block] +
          level * (1 + (span * this.plan.radius) / FOCUSING) +
          span * (sizes[block + 1] + span * push))
      : OVERSHOOT * (Math.max(sizes[block], level) + span * push);
    return bound && bound * Math.exp(growth * span);
  }

  /** Steps cannot follow the times that are asked for, since stopping must change nothing. */
  unseenDataWarnings({ time, counts }: Integrator): string[] {
    const { system, plan, settings } = this;
    const span = time - this.start.time;
    const isBlind = span > 0 && span < SHORT_SPAN * plan.step && counts.steps < FEW_STEPS;
    return isBlind && !system.isAutonomous && settings.step === undefined
      ? [
          `The equation is so slow that the run has seen its data at only a few times so far. If they change within ${Number(span.toPrecision(3))}, give a step that follows them.`,
        ]
      : [];
  }

  private likelyCause(): string {
    const {
      plan,
      settings: { step, hyperviscosity },
      assembly,
      system,
    } = this;
    if (plan.method === 'rk4' && step !== undefined && step > plan.step)
      return `The step, ${step}, is probably too long: up to ${plan.step.toPrecision(2)} is safe. Leave step out, or use method: 'bdf'`;
    if (
      hyperviscosity !== 'auto' &&
      (plan.flowRate > 0 || assembly.parts.some(({ species }) => species.isWave))
    )
      return `Transport on these nodes is probably unstable ${hyperviscosity ? 'with this' : 'without'} hyperviscosity. Use hyperviscosity: 'auto'`;
    if (system.kinetics)
      return `The kinetics probably drive the solution itself to infinity, or out of the range where they are defined${step === undefined ? '' : ', or are too fast for the step'}`;
    if (!this.isBounded || assembly.extremes.growth > 0)
      return 'A negative reaction or damping, or a boundary condition, probably makes the solution itself grow so';
    return 'The stencils there are probably unstable. Try another seed, more even nodes or a lower degree';
  }

  blowUp(time: number, state: Float64Array): MeshfreeError {
    const { nodes, nodeOf, nodeCount, blockCount } = this.system;
    const peak = largestMagnitude(state, 0, nodeCount * blockCount);
    const point = pointOf(
      nodes.points,
      nodes.dimension,
      nodeOf[
        Math.max(
          0,
          state.findIndex((value) => Math.abs(value) === peak),
        )
      ],
    );
    return new MeshfreeError(
      'blow-up',
      `The solution blew up at t = ${Number(time.toPrecision(6))}, having reached ${Number(peak.toPrecision(3))} at ${formatPoint(point)}. ${this.likelyCause()}.`,
      { value: time },
    );
  }
}
