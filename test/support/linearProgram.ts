/** The least largest residual of columns · x = rhs, by the independent solver HiGHS. */
export function minimaxByHighs(highs, columns, rhs) {
  const rows = Array.from(rhs, (value, row) => {
    const sum = columns
      .map((column, k) => `${column[row] < 0 ? '-' : '+'} ${Math.abs(column[row])} x${k}`)
      .join(' ');
    return `above${row}: ${sum} + eta >= ${value}\nbelow${row}: ${sum} - eta <= ${value}`;
  });
  const program = [
    'Minimize',
    'cost: eta',
    'Subject To',
    ...rows,
    'Bounds',
    ...columns.map((_, k) => `x${k} free`),
    'End',
  ];
  const { Status, ObjectiveValue } = highs.solve(program.join('\n'), {
    primal_feasibility_tolerance: 1e-10,
    dual_feasibility_tolerance: 1e-10,
  });
  if (Status !== 'Optimal') throw new Error(`HiGHS ended with the status ${Status}.`);
  return ObjectiveValue;
}
