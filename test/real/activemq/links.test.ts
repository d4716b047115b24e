import { expect, test } from 'vitest';
import { bodies, familyCases, newNode, numbers, sendLines } from '../../dialects/activemq-family.js';
import { listen, run, unique } from '../../support/commands.js';

familyCases();

test('a browse of exactly a page of messages is complete, and takes none', async () => {
  const queue = await newNode();
  await sendLines(queue, numbers(400));
  expect(await bodies(queue, '--browse')).toEqual(numbers(400));
  expect(await bodies(queue)).toEqual(numbers(400));
});

test('create leaves a topic a topic when the address names no type', async () => {
  const topic = await newNode('topic');
  const drain = await listen([`${topic}/a.*`, '-t', '30', '-c', '1', '-o', 'body']);
  await sendLines(`${topic}/a.b; {create: always}`, ['heard']);
  expect((await drain.done).lines).toEqual(['heard']);
  expect((await run('drain', [`${topic}; {node: {type: queue}}`])).stderr).toContain('does not exist');
});

test('names that would reach other destinations, and settings that it lacks, are refused with nothing lost', async () => {
  const stem = unique();
  const queue = await newNode('queue', `${stem}.a`);
  await sendLines(queue, ['safe']);
  const addresses = [
    ...[`${stem}.*`, `${stem}.>`, `${queue},other`, `${queue}?consumer.exclusive=true`, ` ${queue}`].map(
      (name) => `"${name}"`,
    ),
    `${queue}; {delete: always}`,
    `${queue}; {create: always, node: {x-declare: {arguments: {qpid.max_count: 1}}}}`,
    `${queue}; {create: always, node: {x-declare: {auto-delete: true}}}`,
    `${queue}; {link: {x-bindings: [{exchange: t, key: k}]}}`,
  ];
  const refusal = { status: 1, stderr: expect.stringContaining('ActiveMQ Classic does not support') };
  for (const address of addresses) expect(await run('drain', [address]), address).toMatchObject(refusal);
  expect(await bodies(queue)).toEqual(['safe']);
});
