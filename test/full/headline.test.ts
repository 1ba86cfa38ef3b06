import { testFineSquare, testSharpFunctions } from '../support/headline.ts';
import { DOUBLE, describeOn } from '../support/targets.ts';

describeOn(DOUBLE, 'full size', (target) => {
  testSharpFunctions(target, ['U7b', 'U8f']);
  testFineSquare(target);
});
