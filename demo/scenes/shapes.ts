// Simple shapes as data, so that the domain, its code and its outline cannot disagree.
import { ball, box, type Domain, difference } from 'meshfree-gpu';
import type { PlaneView } from '../draw/planeView.js';
import { rectangleOf } from '../draw/sketch.js';
import { literal } from '../page/code.js';
import { themeColour } from '../page/dom.js';

type Piece = ['box', lower: number[], upper: number[]] | ['ball', centre: number[], radius: number];

/** The first without the others. */
export type Shape = Piece[];

export function domainOf(shape: Shape): Domain {
  const [whole, ...holes] = shape.map((piece) =>
    piece[0] === 'box' ? box(piece[1], piece[2]) : ball(piece[1], piece[2]),
  );
  return holes.length > 0 ? difference(whole, ...holes) : whole;
}

export function codeOf(shape: Shape): { names: string; expression: string } {
  const calls = shape.map(([name, ...parts]) => `${name}(${parts.map(literal).join(', ')})`);
  return {
    names: [...new Set(shape.map(([name]) => name)), ...(shape.length > 1 ? ['difference'] : [])].join(', '),
    expression: shape.length > 1 ? `difference(\n  ${calls.join(',\n  ')},\n)` : calls[0],
  };
}

/** Paints over what is outside, which gives an exact edge at any zoom. A solid is seen at the height `z`. */
export function maskOutside(context: CanvasRenderingContext2D, view: PlaneView, shape: Shape, z = 0): void {
  context.fillStyle = themeColour('stage');
  shape.forEach((piece, k) => {
    context.beginPath();
    if (piece[0] === 'ball') {
      const radius = Math.sqrt(Math.max(0, piece[2] ** 2 - ((piece[1][2] ?? z) - z) ** 2));
      context.arc(...view.toPixel(piece[1]), radius * view.scales[0], 0, 2 * Math.PI);
    } else if (!(z < piece[1][2] || z > piece[2][2]))
      context.rect(...rectangleOf(view, { lower: piece[1], upper: piece[2] }));
    if (k === 0) context.rect(0, 0, ...view.size);
    context.fill('evenodd');
  });
}
