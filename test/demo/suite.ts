import { afterAll, afterEach, beforeAll, expect } from 'vitest';
import { scratchFolder } from '../support/command.ts';
import { describeAnalysisScenes } from './analysisScenes.ts';
import { describeFileScenes } from './fileScenes.ts';
import { describeFormulaScene } from './formulaScene.ts';
import { describeLiveScenes } from './liveScenes.ts';
import { describeRefinementScene } from './refinementScene.ts';
import { describeShell } from './shell.ts';
import { describeSpectralScenes } from './spectralScenes.ts';
import { Visitor } from './visitor.ts';

export function describePage(hasWebGpu) {
  const visitor = new Visitor(hasWebGpu, scratchFolder());
  beforeAll(() => visitor.start());
  afterEach(() => expect(visitor.complaints.splice(0).join('\n')).toBe(''));
  afterAll(() => visitor.stop());
  for (const describeSome of [
    describeFileScenes,
    describeFormulaScene,
    describeLiveScenes,
    describeSpectralScenes,
    describeRefinementScene,
    describeAnalysisScenes,
    describeShell,
  ])
    describeSome(visitor);
}
