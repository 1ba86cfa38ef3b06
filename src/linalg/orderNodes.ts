import { checkChoice } from '../core/validate.js';
import { copyNodes, type Nodes } from '../geometry/nodes.js';
import { cellOrder } from './ordering.js';

/** The nodes' indices by the cells of a grid: row after row, which gives their matrices a band, or along Morton's curve. */
export function orderNodes(nodes: Nodes, ordering: 'raster' | 'morton'): Int32Array {
  return cellOrder(copyNodes(nodes), checkChoice('ordering', ordering, ['raster', 'morton']));
}
