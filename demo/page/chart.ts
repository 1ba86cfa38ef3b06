import uPlot from 'uplot';
import 'uplot/dist/uPlot.min.css';
import { element, find, themeColour } from './dom.js';
import { rounded } from './numbers.js';

export interface ChartPlan {
  title: string;
  x: string;
  series: string[];
  isLogarithmic?: boolean;
}

const [HEIGHT, MOST_POINTS] = [150, 2000];

export class Chart {
  private readonly root = find('#chart');
  private plot: uPlot | undefined;
  private rows: (number | null)[][] = [];
  private isLogarithmic = false;
  private readonly observer = new ResizeObserver(() =>
    this.plot?.setSize({ width: this.root.clientWidth, height: HEIGHT }),
  );

  open({ title, x, series, isLogarithmic = false }: ChartPlan): void {
    this.close();
    this.isLogarithmic = isLogarithmic;
    this.root.hidden = false;
    this.root.replaceChildren(element('figcaption', {}, title));
    // Logarithms are plotted on a plain scale, whose ticks stay readable over sixteen decades.
    const written = (value: number): string => rounded(isLogarithmic ? 10 ** value : value, 3);
    const rule = { stroke: () => themeColour('line'), width: 1 };
    const axis = {
      stroke: () => themeColour('muted'),
      grid: rule,
      ticks: { show: false },
      font: '11px system-ui',
    };
    const options: uPlot.Options = {
      width: this.root.clientWidth,
      height: HEIGHT,
      padding: [10, 14, 0, 0],
      scales: {
        x: { time: false },
        y: isLogarithmic ? { range: (_, low, high) => [Math.floor(low), Math.floor(high) + 1] } : {},
      },
      axes: [
        { ...axis, size: 24, values: (_, ticks) => ticks.map((tick) => rounded(tick)) },
        {
          ...axis,
          size: 54,
          space: 22,
          values: (_, ticks) => ticks.map(written),
          ...(isLogarithmic && { incrs: [1, 2, 3, 4, 5, 10, 20, 50] }),
        },
      ],
      series: [
        { label: x, value: (_, value) => (value === null ? '' : rounded(value)) },
        ...series.map(
          (label, k): uPlot.Series => ({
            label,
            width: 2,
            points: { show: (plot) => plot.data[0].length < 3 },
            stroke: () => themeColour(['accent', 'second', 'muted'][k]),
            value: (_, value) => (value === null ? '' : written(value)),
          }),
        ),
      ],
    };
    this.plot = new uPlot(options, [[], ...series.map(() => [])], this.root);
    this.observer.observe(this.root);
  }

  add(...rows: number[][]): void {
    for (const [x, ...values] of rows)
      this.rows.push([
        x,
        ...values.map((value) => (!this.isLogarithmic ? value : value > 0 ? Math.log10(value) : null)),
      ]);
    if (this.rows.length > MOST_POINTS) this.rows = this.rows.filter((_, k) => k % 2 === 0);
    this.redraw();
  }

  redraw(): void {
    this.plot?.setData(this.plot.series.map((_, k) => this.rows.map((row) => row[k])) as uPlot.AlignedData);
  }

  close(): void {
    this.observer.disconnect();
    this.plot?.destroy();
    this.plot = undefined;
    this.rows = [];
    this.root.hidden = true;
  }
}
