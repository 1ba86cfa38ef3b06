// Integrals of a solution, and of its flux, over parts of the boundary.
import { compensatedSum, gatherRows, indexRange, largestMagnitude } from '../core/arrays.js';
import type { Subject } from '../field/cells.js';
import { differentiate, type Form } from '../field/form.js';
import type { Vector3 } from '../geometry/domain.js';
import { applyTensor } from './conductivity.js';
import { inflowByVolume, levelled, type Solved } from './fluxBalance.js';
import { HeldParts } from './heldParts.js';
import { influenceOf } from './influence.js';
import type { NodalFields } from './nodalFields.js';
import { SurfaceSamples, tensorAt } from './surfaceSamples.js';
import { checkWhere } from './where.js';

/** Slopes are trusted where patches of another degree change them by less than these shares of their mean size: on average, and at most. */
const [MEAN_DOUBT, LARGEST_DOUBT] = [2e-3, 0.03];

/** Some samples, those of them with given values, their inflows, and the sum of the held ones' doubts. */
interface BySlopes {
  chosen: Int32Array;
  held: Int32Array;
  inflows: Float64Array;
  doubt: number;
}

export class SurfaceIntegrals {
  private samples: SurfaceSamples | undefined;
  private parts: HeldParts | undefined;
  private rough: NodalFields | undefined;

  /** `heldNodes` are those whose values are given. */
  constructor(
    private readonly solved: Solved,
    private readonly heldNodes: Int32Array,
  ) {}

  private async select(where: unknown, { task, runtime }: Subject): Promise<[SurfaceSamples, Int32Array]> {
    const { model, fields, site } = this.solved;
    const applies = checkWhere('where', where, model.region);
    const spacings = await site.spacings(task, runtime);
    this.samples ??= new SurfaceSamples(model, fields, spacings);
    const { samples } = this;
    const chosen = indexRange(samples.weights.length).filter((k) =>
      applies(samples.pointAt(k), () => [samples.faces[k]]),
    );
    return [samples, chosen];
  }

  private at(forms: Form[], list: Int32Array, subject: Subject): Promise<Float64Array[]> {
    const { points } = this.samples as SurfaceSamples;
    return this.solved.fields.evaluate(forms, gatherRows(points, subject.region.dimension, list), subject);
  }

  async integral(subject: Subject, where: unknown): Promise<number> {
    const [{ weights }, chosen] = await this.select(where, subject);
    const [values] = await this.at([subject.form], chosen, subject);
    return compensatedSum(values.map((value, k) => value * weights[chosen[k]]));
  }

  /** What flows through each of some samples, by the slopes of a form. */
  private async bySlopes(form: Form, list: Int32Array, subject: Subject): Promise<Float64Array> {
    const [samples, { lower, dimension }] = [this.samples as SurfaceSamples, subject.region];
    const slopes = await this.at(
      lower.map((_, axis) => differentiate(form, axis)),
      list,
      subject,
    );
    return new Float64Array(list.length).map((_, k) => {
      const tensor = tensorAt(this.solved.model, samples.pointAt(list[k]));
      const direction = applyTensor(tensor, samples.normalAt(list[k]), dimension);
      return (
        samples.weights[list[k]] * direction.reduce((sum, part, axis) => sum + part * slopes[axis][k], 0)
      );
    });
  }

  /** Likewise, but where a condition prescribes it, that is used, so an insulated face gives exactly zero. It has a place for every sample. */
  private async inflows(field: number, list: Int32Array, subject: Subject): Promise<Float64Array> {
    const samples = this.samples as SurfaceSamples;
    const [inflows, ofValue] = [0, 1].map(() => new Float64Array(samples.weights.length));
    const open = list.filter((k) => {
      const known = samples.inflowAt(k, field);
      if (known)
        [inflows[k], ofValue[k]] = [known.given * samples.weights[k], known.ofValue * samples.weights[k]];
      return !known;
    });
    const robin = list.filter((k) => ofValue[k] !== 0);
    const [values] = await this.at([subject.form], robin, subject);
    for (const [j, k] of robin.entries()) inflows[k] += ofValue[k] * values[j];
    for (const [j, inflow] of (await this.bySlopes(subject.form, open, subject)).entries())
      inflows[open[j]] = inflow;
    return inflows;
  }

  /** How much the inflow at some samples depends on the patches' degree. */
  private async doubts(
    field: number,
    list: Int32Array,
    inflows: Float64Array,
    subject: Subject,
  ): Promise<Float64Array> {
    this.rough ??= this.solved.fields.ofOtherDegree();
    const other = await this.bySlopes(this.rough.formOf(this.solved.columns[field]), list, subject);
    return other.map((inflow, j) => Math.abs(inflow - inflows[list[j]]));
  }

  /** Whether a source may leave by other ways than through given values. */
  private hasOtherSinks(field: number): boolean {
    const [{ model, site }, samples] = [this.solved, this.samples as SurfaceSamples];
    const reaction = model.linear?.operator.reaction;
    return (
      samples.weights.some((_, k) => samples.inflowAt(k, field)?.ofValue) ||
      indexRange(site.nodes.interiorCount).some((node) => reaction?.(...site.pointOf(node)))
    );
  }

  /**
   * What the slopes miss at the held samples. The balance is struck for whole connected parts, since a weight cannot jump,
   * and is shared out by the doubts. The inflows are filled in for all other samples.
   */
  private async missed(
    field: number,
    { chosen, held, inflows, doubt }: BySlopes,
    subject: Subject,
  ): Promise<number> {
    const [{ solved }, samples, { runtime, task }] = [this, this.samples as SurfaceSamples, subject];
    const { model, site, fields } = solved;
    this.parts ??= await HeldParts.of(site, this.heldNodes, task, runtime);
    const { parts } = this;
    const touched = new Set(held.map((k) => parts.nearestTo(samples.pointAt(k))));
    const isTouched = (point: Vector3): boolean =>
      touched.size === parts.members.size || touched.has(parts.nearestTo(point));
    const influence =
      touched.size < parts.members.size || this.hasOtherSinks(field)
        ? await influenceOf(isTouched, model, site, runtime, task)
        : undefined;

    const all = indexRange(samples.weights.length);
    const isChosen = new Uint8Array(all.length);
    for (const k of chosen) isChosen[k] = 1;
    const ofRest = await this.inflows(
      field,
      all.filter((k) => !isChosen[k]),
      subject,
    );
    for (const k of all) inflows[k] += ofRest[k];
    const isHeld = Uint8Array.from(all, (k) => Number(samples.hasValue(k)));
    const around = all.filter((k) => isHeld[k] && isTouched(samples.pointAt(k)));
    const others = all.filter((k) => !isHeld[k] && inflows[k] !== 0);
    const shares = influence && (await this.at([fields.formOf(influence)], others, subject))[0];
    const bySurface =
      compensatedSum(gatherRows(inflows, 1, around)) +
      compensatedSum(
        gatherRows(inflows, 1, others).map((inflow, j) => inflow * (shares ? levelled(shares[j])[0] : 1)),
      );
    const byVolume = await inflowByVolume(solved, field, influence, this.rough as NodalFields, subject);
    if (!byVolume) return 0;
    const allDoubt =
      around.length === held.length
        ? doubt
        : compensatedSum(await this.doubts(field, around, inflows, subject));
    // Two estimates, each weighed by how little it is in doubt.
    return ((byVolume.inflow - bySurface) * (doubt / allDoubt)) / (1 + (byVolume.doubt / allDoubt) ** 2);
  }

  async flux(subject: Subject, field: number, where: unknown): Promise<number> {
    const [samples, chosen] = await this.select(where, subject);
    const inflows = await this.inflows(field, chosen, subject);
    const held = chosen.filter((k) => samples.hasValue(k));
    const total = compensatedSum(inflows);
    // On a line no slope is infinite.
    if (held.length === 0 || this.heldNodes.length === 0 || subject.region.dimension === 1) return total;
    const doubts = await this.doubts(field, held, inflows, subject);
    const [doubt, areas] = [compensatedSum(doubts), gatherRows(samples.weights, 1, held)];
    const gross = compensatedSum(gatherRows(inflows, 1, held).map(Math.abs));
    const largest = largestMagnitude(doubts.map((part, j) => part / areas[j])) * compensatedSum(areas);
    const isInDoubt = doubt > MEAN_DOUBT * gross || largest > LARGEST_DOUBT * gross;
    return isInDoubt ? total + (await this.missed(field, { chosen, held, inflows, doubt }, subject)) : total;
  }
}
