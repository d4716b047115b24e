import type { Support } from '../features.js';

export const QPIDD: Support = {
  title: 'qpidd',
  lacks: {
    sorted: 'use a priority queue (x-qpid-priorities)',
    'delivery-count': 'reject a failed message (drain --on-failure reject) on a queue with an alternate exchange',
    dlq: 'give the queue an alternate exchange, and bind a queue to that',
  },
};
