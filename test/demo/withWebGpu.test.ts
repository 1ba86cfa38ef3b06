import { describePage } from './suite.ts';

describePage(true);
