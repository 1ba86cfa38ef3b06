import { describePage } from './suite.ts';

describePage(false);
