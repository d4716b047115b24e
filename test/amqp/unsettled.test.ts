import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Unsettled } from '../../src/amqp/unsettled.js';

test('it holds what a Map would, whatever is settled late and wherever the ids wrap', () => {
  const step = fc.record({ adds: fc.nat(20), gap: fc.nat(40), removes: fc.array(fc.nat(60)) });
  fc.assert(
    fc.property(fc.constantFrom(0, 2 ** 31 - 50, 2 ** 32 - 50), fc.array(step, { size: 'medium' }), (first, steps) => {
      const [unsettled, model] = [new Unsettled(), new Map()];
      let next = first;
      for (const { adds, gap, removes } of steps) {
        for (let count = 0; count < adds; count++, next = (next + 1) >>> 0) {
          unsettled.add(next, `of ${next}`);
          model.set(next, `of ${next}`);
        }
        for (const id of removes.map((back) => (next - back) >>> 0)) {
          expect([unsettled.get(id), unsettled.remove(id)]).toEqual([model.get(id), model.get(id)]);
          model.delete(id);
        }
        next = (next + gap) >>> 0;
      }
      expect(unsettled.size).toBe(model.size);
      expect(unsettled.idsWithin(first, 2 ** 32 - 1)).toEqual([...model.keys()]);
      expect(unsettled.idsWithin(first, 70)).toEqual([...model.keys()].filter((id) => (id - first) >>> 0 <= 70));
    }),
    { seed: 20261224, numRuns: 200 },
  );
});
