import { useBroker } from '../../dialects/contract/harness.js';
import { limitFaults } from '../../faults/limits.js';

limitFaults(useBroker(), 100);
