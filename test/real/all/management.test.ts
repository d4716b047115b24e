import { useBroker } from '../../dialects/contract/harness.js';
import { dialectContract } from '../../dialects/contract/index.js';

dialectContract(useBroker());
