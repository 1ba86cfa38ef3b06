export { readMatrixMarket, writeMatrixMarket } from './matrixMarket.js';
export { type FormulaFunction, readFormula } from './readFormula.js';
export { readTable, type Table, type TableOptions, writeTable } from './table.js';
export { writeVtu } from './vtu.js';
