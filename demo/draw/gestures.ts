// Mouse, touch and keyboard on a canvas. Places are in CSS pixels from its corner.

export type Pixel = [x: number, y: number];

export interface Gestures {
  drag(by: Pixel, to: Pixel, isSecondary: boolean): void;
  /** The arrow keys, which always move the view. */
  nudge(by: Pixel, isSecondary: boolean): void;
  zoom(factor: number, at: Pixel): void;
  click(at: Pixel): void;
  hover(at: Pixel | undefined): void;
  home(): void;
}

const [SLACK, NUDGE] = [4, 24];
const ARROWS: Record<string, Pixel> = {
  ArrowLeft: [-NUDGE, 0],
  ArrowRight: [NUDGE, 0],
  ArrowUp: [0, -NUDGE],
  ArrowDown: [0, NUDGE],
};

const gap = (a: Pixel, b: Pixel): number => Math.hypot(a[0] - b[0], a[1] - b[1]);

export function watchGestures(canvas: HTMLElement, gestures: Gestures): void {
  const pressed = new Map<number, Pixel>();
  let travel = 0;
  canvas.onpointerdown = (event) => {
    canvas.setPointerCapture(event.pointerId);
    travel = pressed.size > 0 || event.button !== 0 ? Infinity : 0;
    pressed.set(event.pointerId, [event.offsetX, event.offsetY]);
    gestures.hover([event.offsetX, event.offsetY]);
  };
  canvas.onpointermove = (event) => {
    const to: Pixel = [event.offsetX, event.offsetY];
    const from = pressed.get(event.pointerId);
    if (!from) return gestures.hover(to);
    const other = [...pressed].find(([id]) => id !== event.pointerId)?.[1];
    pressed.set(event.pointerId, to);
    travel += gap(from, to);
    if (other) gestures.zoom(Math.max(1, gap(to, other)) / Math.max(1, gap(from, other)), other);
    else if (travel > SLACK)
      gestures.drag([to[0] - from[0], to[1] - from[1]], to, event.shiftKey || event.buttons > 1);
  };
  canvas.onpointerup = (event) => {
    if (pressed.delete(event.pointerId) && travel <= SLACK) gestures.click([event.offsetX, event.offsetY]);
  };
  canvas.onpointercancel = (event) => pressed.delete(event.pointerId);
  canvas.onpointerleave = (event) => {
    if (event.pointerType === 'mouse') gestures.hover(undefined);
  };
  canvas.oncontextmenu = (event) => event.preventDefault();
  canvas.ondblclick = () => gestures.home();
  canvas.addEventListener(
    'wheel',
    (event) => {
      event.preventDefault();
      gestures.zoom(Math.exp(-event.deltaY * (event.deltaMode === 0 ? 0.002 : 0.06)), [
        event.offsetX,
        event.offsetY,
      ]);
    },
    { passive: false },
  );
  canvas.onkeydown = (event) => {
    const centre: Pixel = [canvas.clientWidth / 2, canvas.clientHeight / 2];
    if (event.ctrlKey || event.metaKey || event.altKey) return;
    if (event.key in ARROWS) gestures.nudge(ARROWS[event.key], event.shiftKey);
    else if ('+=-'.includes(event.key)) gestures.zoom(event.key === '-' ? 0.8 : 1.25, centre);
    else if (event.key === 'Home') gestures.home();
    else if (event.key === 'Enter') gestures.click(centre);
    else return;
    event.preventDefault();
    gestures.hover(centre);
  };
}
