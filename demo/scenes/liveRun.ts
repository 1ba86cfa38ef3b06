// A run that is played, and drawn at its own nodes.
import { type EvolveOptions, evolve, type Run, type SpeciesProblem } from 'meshfree-gpu';
import type { Geometry, Layer } from '../draw/layers.js';
import type { Picture } from '../draw/stage.js';
import type { ChartPlan } from '../page/chart.js';
import type { Watch } from '../page/jobs.js';
import { counted, rounded } from '../page/numbers.js';
import type { Workspace } from '../page/workspace.js';

export async function startExplicitRun(
  page: Workspace,
  problem: SpeciesProblem,
  options: EvolveOptions,
  watch: Watch,
): Promise<Run> {
  const all = { ...options, ...watch, engine: page.engine };
  if (page.backend !== 'webgl') return evolve(problem, { ...all, method: 'rk4' });
  return (await import('meshfree-gpu/webgl')).evolveOnWebGl(problem, all);
}

interface Showing {
  problem: SpeciesProblem;
  run: Run;
  geometry: Geometry;
  /** The one that is drawn. None before it may be a wave. */
  species: number;
  timeAFrame: number;
  picture: Omit<Picture, 'layers'>;
  marks?: Layer[];
  chart: ChartPlan;
  measure(values: Float64Array, time: number): { figures: Record<string, string>; charted: number[] };
}

export class LiveRun {
  /** At the nodes, as they are drawn. */
  values: Float64Array = new Float64Array();
  /** A run cannot go back, so a reset starts from the first values again at this time of its own. */
  private origin = 0;
  private frames = 0;

  constructor(
    private readonly page: Workspace,
    private readonly showing: Showing,
  ) {}

  get time(): number {
    return this.frames * this.showing.timeAFrame;
  }

  async start(): Promise<void> {
    const {
      page,
      showing: { run, problem, timeAFrame, chart },
    } = this;
    const first = await Promise.all(problem.initial.map((_, species) => run.values(species)));
    page.chart.open(chart);
    await this.refresh();
    page.hold('run', () => run.dispose());
    page.showReport(run.report);
    page.player.attach({
      step: async ({ signal }) => {
        await run.advanceTo(Math.max(run.time, this.origin + this.time + timeAFrame), { signal });
        this.frames++;
        await this.refresh();
      },
      reset: async () => {
        await run.setValues(first);
        [this.origin, this.frames] = [run.time, 0];
        page.chart.open(chart);
        await this.refresh();
      },
    });
  }

  async refresh(): Promise<void> {
    const {
      page,
      time,
      showing: { run, geometry, species, picture, marks = [], measure },
    } = this;
    this.values = await run.values(species);
    const colours = run.buffer
      ? { values: run.buffer, firstValue: species * this.values.length }
      : { values: Float32Array.from(this.values) };
    page.stage.show({ ...picture, layers: () => [{ shape: 'triangles', geometry, ...colours }, ...marks] });
    const { figures, charted } = measure(this.values, time);
    page.showFigures({
      Time: rounded(time, 6),
      ...figures,
      Nodes: counted(this.values.length),
      Step: rounded(run.report.step, 3),
    });
    page.chart.add([time, ...charted]);
  }
}
