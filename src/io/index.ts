export { readMatrixMarket, writeMatrixMarket } from './matrixMarket.js';
export { type FormulaFunction, readFormula } from './readFormula.js';
export { readTable, type Table, type TableOptions } from './table.js';
export { writeVtu } from './vtu.js';
export { writeTable } from './writeTable.js';
