import type { Support } from '../features.js';

export const BROKER_J: Support = {
  title: 'Broker-J',
  lacks: { xml: 'route on properties with a headers exchange or a selector' },
};
