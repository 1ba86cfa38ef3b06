// Colour maps whose lightness rises evenly.
import {
  interpolateCividis,
  interpolateInferno,
  interpolateMagma,
  interpolateViridis,
} from 'd3-scale-chromatic';

const MAPS = {
  viridis: interpolateViridis,
  inferno: interpolateInferno,
  magma: interpolateMagma,
  cividis: interpolateCividis,
};

export type PaletteName = keyof typeof MAPS;
export const PALETTE_LABELS: Record<PaletteName, string> = {
  viridis: 'Viridis',
  inferno: 'Inferno',
  magma: 'Magma',
  cividis: 'Cividis',
};

export const gradientOf = (name: PaletteName): string =>
  `linear-gradient(to right, ${Array.from({ length: 33 }, (_, k) => MAPS[name](k / 32)).join()})`;

/** 256 colours as RGBA. A canvas reads them, in whichever CSS form they come. */
export function bytesOf(name: PaletteName): Uint8Array {
  const context = new OffscreenCanvas(256, 1).getContext('2d', {
    willReadFrequently: true,
  }) as OffscreenCanvasRenderingContext2D;
  for (let k = 0; k < 256; k++) {
    context.fillStyle = MAPS[name](k / 255);
    context.fillRect(k, 0, 1, 1);
  }
  return new Uint8Array(context.getImageData(0, 0, 256, 1).data);
}
