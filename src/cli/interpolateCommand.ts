import { gatherRows, indexRange } from '../core/arrays.js';
import { MeshfreeError } from '../core/errors.js';
import { formatCount } from '../core/format.js';
import { gridSize, linearSpace, productGrid } from '../core/grids.js';
import { checkLimit } from '../core/limits.js';
import { interpolate } from '../field/scattered/interpolate.js';
import { boundsOf } from '../geometry/domain.js';
import { fromLongitudeLatitude, sphere } from '../geometry/sphere.js';
import { readTable, type Table, writeTable } from '../io/table.js';
import { checkOutput, readInput, writeOutput } from '../node/files.js';
import type { Kernel } from '../rbf/radial.js';
import { type Arguments, type Command, UsageError } from './arguments.js';
import { ENGINE_FLAGS, withEngine } from './engineFlags.js';

const MOST_GRID_POINTS = 20_000_000;

function gridSizes(input: Arguments): number[] | undefined {
  const sizes = input.text('grid')?.split(/[x×]/i).map(Number);
  if (sizes && !(sizes.length <= 3 && sizes.every((size) => Number.isInteger(size) && size >= 2))) {
    throw new UsageError('--grid takes one to three counts of at least 2, such as 200x200.');
  }
  if (input.isSet('out') !== input.isSet('grid')) throw new UsageError('--grid and --out go together.');
  return sizes;
}

/** The first numeric columns are the coordinates, as many as the grid has axes, and the next holds the values. */
function chooseColumns(
  table: Table,
  input: Arguments,
  gridDimension: number | undefined,
): { coordinates: string[]; values: string[] } {
  const named = (flag: string): string[] | undefined => input.text(flag)?.split(',').map(table.nameOf);
  const values = named('value');
  const others = table.numeric.filter((name) => !values?.includes(name));
  const dimension = gridDimension ?? Math.max(1, Math.min(2, others.length - (values ? 0 : 1)));
  const coordinates = named('coordinates') ?? others.slice(0, dimension);
  const rest = others.filter((name) => !coordinates.includes(name));
  if (gridDimension !== undefined && coordinates.length !== gridDimension) {
    throw new UsageError(
      `--grid has ${gridDimension} axes, but the coordinates are: ${coordinates.join(', ')}.`,
    );
  }
  if (!values && rest.length !== 1)
    throw new UsageError(
      `Say with --value which column to fit. The numeric columns are: ${table.numeric.join(', ')}.`,
    );
  return { coordinates, values: values ?? rest };
}

export const interpolateCommand: Command = {
  usage: 'interpolate DATA.csv [flags]',
  summary: 'Fits a smooth field to scattered measurements, and writes it on a grid.',
  example: 'interpolate data.csv --value zinc --grid 200x200 --out grid.csv',
  flags: {
    value: { value: 'NAMES', help: 'the columns to fit, by name or number, with commas between' },
    coordinates: { value: 'NAMES', help: 'the coordinate columns (default: the first numeric ones)' },
    sphere: { help: 'the coordinates are longitude and latitude, in degrees' },
    grid: { value: 'NxM', help: "points along each axis, over the data's extent or the whole sphere" },
    out: { value: 'FILE.csv', help: 'where to write the grid' },
    smoothing: { value: 'AMOUNT', help: 'a number, or auto for cross-validation (default 0)' },
    kernel: { value: 'NAME', help: 'polyharmonic (default), gaussian, multiquadric, hybrid, wendland, …' },
    epsilon: { value: 'EPSILON', help: "the kernel's shape parameter" },
    'decimal-mark': { value: 'MARK', help: '. or , where numbers such as 1,234 leave it in doubt' },
    ...ENGINE_FLAGS,
  },
  async run(input) {
    if (input.positionals.length !== 1) throw new UsageError('interpolate takes one table.');
    const [path] = input.positionals;
    const [sizes, out, isSphere] = [gridSizes(input), input.text('out'), input.isSet('sphere')];
    const smoothing = input.text('smoothing') === 'auto' ? 'auto' : input.number('smoothing');
    const kernel = {
      type: input.text('kernel') ?? 'polyharmonic',
      epsilon: input.number('epsilon'),
    } as Kernel;
    checkLimit('grid points', gridSize((sizes ?? []).map((length) => ({ length }))), MOST_GRID_POINTS);
    if (out !== undefined) await checkOutput(out, path);
    const table = readTable(await readInput(path), {
      decimalMark: input.text('decimal-mark') as '.' | ',' | undefined,
    });
    const names = chooseColumns(table, input, sizes?.length);
    const dimension = names.coordinates.length;
    if (isSphere && dimension !== 2)
      throw new UsageError('--sphere takes two coordinates: longitude, then latitude.');

    const [coordinates, values] = [names.coordinates.map(table.column), names.values.map(table.column)];
    const complete = indexRange(table.rows).filter((row) =>
      [...coordinates, ...values].every((column) => !Number.isNaN(column[row])),
    );
    if (complete.length === 0)
      throw new MeshfreeError('invalid-file', 'No row of the table has numbers in all the chosen columns.', {
        value: names,
      });
    const places = new Float64Array(dimension * complete.length).map(
      (_, k) => coordinates[k % dimension][complete[Math.floor(k / dimension)]],
    );
    const data = {
      dimension: isSphere ? 3 : dimension,
      points: isSphere ? fromLongitudeLatitude(places) : places,
      values: values.map((column) => gatherRows(column, 1, complete)),
    };

    const fields = await withEngine(input, async (options) => {
      const fitted = await interpolate(data, {
        domain: isSphere ? sphere() : undefined,
        smoothing,
        kernel,
        ...options,
      });
      if (!sizes || out === undefined) return fitted;
      const { lower, upper } = isSphere
        ? { lower: [-180, -90], upper: [180, 90] }
        : boundsOf(places, dimension);
      const grid = productGrid(sizes.map((size, axis) => linearSpace(lower[axis], upper[axis], size)));
      const columns: Float64Array[] = sizes.map((_, axis) => grid.filter((_, k) => k % dimension === axis));
      for (const field of fitted)
        columns.push(await field.evaluate(isSphere ? fromLongitudeLatitude(grid) : grid, options));
      // A header of bare numbers would be read as a row.
      const header = [...names.coordinates, ...names.values].map((name) =>
        name.replace(/^\d+$/, 'column $&'),
      );
      await writeOutput(out, writeTable(header, columns));
      return fitted;
    });

    const rows = { rows: table.rows, incompleteRows: table.rows - complete.length };
    const reports = fields.map(({ report }, index) => ({ value: names.values[index], ...report }));
    if (input.isSet('json')) {
      console.log(
        JSON.stringify(
          { table: path, ...rows, coordinates: names.coordinates, fields: reports, out },
          null,
          2,
        ),
      );
    } else {
      console.log(
        `Table     ${formatCount(rows.rows)} rows, of which ${formatCount(rows.incompleteRows)} left out for missing numbers`,
      );
      console.log(
        `Sites     ${formatCount(reports[0].sites)} in ${names.coordinates.join(', ')}; ${formatCount(reports[0].merged)} repeats merged`,
      );
      for (const report of reports)
        console.log(
          `Fit       ${report.value}: leave-one-out error ${report.leaveOneOutError.toPrecision(3)}, smoothing ${Number(report.smoothing.toPrecision(3))}`,
        );
      console.log(`Output    ${out ?? 'none; --grid 200x200 --out grid.csv saves a grid'}`);
    }
    for (const { value, warnings } of reports)
      for (const warning of warnings) console.error(`Warning: ${value}: ${warning}`);
    if (reports.some(({ converged }) => !converged)) process.exitCode = 1;
  },
};
