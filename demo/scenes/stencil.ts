// One stencil whose nodes can be dragged, with its weights and its worst-case error.
import { MeshfreeError } from 'meshfree-gpu';
import { type FamilyName, type Space, stencilError, stencilWeights } from 'meshfree-gpu/analysis';
import type { Pixel } from '../draw/gestures.js';
import { PlaneView } from '../draw/planeView.js';
import { drawAxes } from '../draw/sketch.js';
import { literal } from '../page/code.js';
import { button, find, themeColour } from '../page/dom.js';

import { placed, rounded } from '../page/numbers.js';
import type { Scene } from '../page/workspace.js';

const FUNCTIONALS = {
  laplacian: { at: [0, 0], derivatives: { xx: 1, yy: 1 } },
  slope: { at: [0, 0], derivatives: { x: 1 } },
  value: { at: [0, 0] },
};

const FAMILIES: Record<FamilyName, string> = {
  polyharmonic: 'Polyharmonic-optimal',
  kernel: 'Sobolev-optimal',
  'band-limited': 'Band-limited',
  gmls: 'Moving least squares',
  l1: 'Least sum',
  'weighted-l1': 'Least weighted sum',
  'matching-pursuit': 'Matching pursuit',
  basic: 'Basic solution',
};

const GOLDEN_ANGLE = Math.PI * (3 - Math.sqrt(5));
/** In pixels: how near the pointer must be to a node. */
const REACH = 22;

/** The five-point star, or a spiral in the unit disc. */
function layOut(isStar: boolean, count: number): number[][] {
  if (isStar)
    return [
      [0, 0],
      [1, 0],
      [-1, 0],
      [0, 1],
      [0, -1],
    ];
  return Array.from({ length: count }, (_, k) =>
    [Math.cos, Math.sin].map((wave) =>
      Number((Math.sqrt((k + 0.5) / count) * wave(k * GOLDEN_ANGLE)).toFixed(3)),
    ),
  );
}

function drawNodes(
  context: CanvasRenderingContext2D,
  view: PlaneView,
  nodes: number[][],
  weights: Float64Array | undefined,
): void {
  const largest = Math.max(...(weights ?? []).map(Math.abs));
  const [x0, y0] = view.toPixel([0, 0]);
  Object.assign(context, {
    fillStyle: themeColour('muted'),
    font: '12px system-ui',
    textAlign: 'center',
    lineWidth: 2,
  });
  context.fillRect(x0 - 12, y0 - 0.5, 24, 1);
  context.fillRect(x0 - 0.5, y0 - 12, 1, 24);
  for (const [k, node] of nodes.entries()) {
    const [[x, y], weight] = [view.toPixel(node), weights?.[k] ?? 0];
    const radius = 5 + (weight && 13 * Math.sqrt(Math.abs(weight) / largest));
    context.beginPath();
    context.arc(x, y, radius, 0, 2 * Math.PI);
    context.fillStyle = context.strokeStyle = themeColour(
      weight === 0 ? 'muted' : weight > 0 ? 'accent' : 'second',
    );
    context.stroke();
    if (weight === 0) continue;
    context.fill();
    context.fillStyle = themeColour('ink');
    context.fillText(rounded(weight, 3), x, y - radius - 5);
  }
  context.lineWidth = 1;
}

export const stencilScene: Scene = {
  title: 'Stencil',
  summary:
    'Weights for a derivative at the cross, and the largest error that they can make on a function of norm 1. Drag a node, or click to send the nearest one there.',
  open(page) {
    const { form, jobs, stage } = page;
    const changed = (): void => void jobs.follow(update);
    const functional = form.choice(
      'functional',
      'Approximate',
      { laplacian: 'Δu', slope: '∂u/∂x', value: 'u' },
      changed,
    );
    const family = form.choice('family', 'Weights', FAMILIES, changed);
    const order = form.number('order', 'Sobolev order', 4, { min: 2, max: 7, isWhole: true }, changed);
    form.note('Weights that rest on polynomials are exact to one degree below the order.');
    const layout = form.choice('layout', 'Nodes', { spiral: 'Spiral', star: 'Five-point star' }, reset);
    const count = form.number('count', 'Number of nodes', 14, { min: 1, max: 40, isWhole: true }, reset);
    form.root.append(button('Put the nodes back', reset));

    const view = new PlaneView({ lower: [-1.25, -1.25], upper: [1.25, 1.25] });
    let nodes: number[][] = [];
    let weights: Float64Array | undefined;
    let held: number | undefined;

    function nearestTo(at: Pixel, reach: number): number | undefined {
      const gaps = nodes.map((node) => Math.hypot(...view.toPixel(node).map((x, axis) => x - at[axis])));
      const least = Math.min(...gaps);
      return least <= reach ? gaps.indexOf(least) : undefined;
    }

    function move(node: number | undefined, to: Pixel): void {
      if (node === undefined) return;
      nodes[node] = view.toPoint(to).map((x) => Number(x.toFixed(3)));
      changed();
    }

    function reset(): void {
      count.showIf(layout.value === 'spiral');
      nodes = layOut(layout.value === 'star', count.value);
      changed();
    }

    function update(): void {
      const [own, points] = [FUNCTIONALS[functional.value], nodes.flat()];
      const space: Space = { type: 'sobolev', order: order.value };
      const options = {
        family: family.value,
        ...(family.value === 'kernel' ? { space } : { degree: order.value - 1 }),
      };
      page.showWarnings([]);
      try {
        const least = stencilError(
          own,
          { points, weights: stencilWeights(own, points, { family: 'kernel', space }) },
          space,
        ).bound;
        weights = stencilWeights(own, points, options);
        page.showFigures({
          Bound: rounded(stencilError(own, { points, weights }, space).bound),
          'Least on these nodes': rounded(least),
          'Sum of |weights|': rounded(weights.reduce((sum, weight) => sum + Math.abs(weight), 0)),
          'Nodes in use': `${weights.filter((weight) => weight !== 0).length}`,
        });
        page.offer(
          () => `import { stencilError, stencilWeights } from 'meshfree-gpu/analysis';

const functional = ${literal(own)};
const points = ${literal(points)};
const weights = stencilWeights(functional, points, ${literal(options)});
console.log('Bound:', stencilError(functional, { points, weights }, ${literal(space)}).bound);
`,
        );
      } catch (error) {
        if (!(error instanceof MeshfreeError)) throw error;
        weights = undefined;
        page.showFigures({});
        page.offer(undefined);
        // An alert would move the picture under the pointer.
        page.showWarnings([error.message]);
      }
      stage.redraw();
    }

    const canvas = find('#overlay');
    const grab = ({ offsetX, offsetY }: PointerEvent): void => {
      held = nearestTo([offsetX, offsetY], REACH);
    };
    canvas.addEventListener('pointerdown', grab);
    page.hold('grab', () => canvas.removeEventListener('pointerdown', grab));
    stage.show({
      view,
      description: 'The nodes of a stencil, each as large as its weight. A click moves the nearest node.',
      layers: () => [],
      overlay(context) {
        drawNodes(context, view, nodes, weights);
        drawAxes(context, view);
      },
      probe(at) {
        const node = nearestTo(at, REACH);
        return node === undefined || !weights
          ? undefined
          : `Weight = ${rounded(weights[node], 6)} at ${placed(nodes[node])}`;
      },
      onStroke: (at) => move(held, at),
      onClick: (at) => held === undefined && move(nearestTo(at, Infinity), at),
    });
    reset();
  },
};
