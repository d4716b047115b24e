import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { spellConnectionUrl } from '../../src/connection/print.js';
import { parseConnectionUrl, readUrl } from '../../src/connection/url.js';
import { MessagingError } from '../../src/support/errors.js';

const SEEDED = { seed: 5672, numRuns: 500 };
const vectors = readFileSync(new URL('../vectors/connection-urls.jsonl', import.meta.url), 'utf8')
  .trim()
  .split('\n')
  .map((line) => JSON.parse(line));

function summary(text) {
  const { username, password, virtualHost, brokers } = parseConnectionUrl(text);
  const places = brokers.map(({ transport, host, port }) => `${transport} ${host} ${port}`);
  return [username, password, virtualHost, ...places].filter((part) => part !== null).join(' | ');
}

describe('the Java form', () => {
  test.each(vectors)('$input reads as the Java client reads it', ({ input, expected }) => {
    if (expected.error) expect(() => parseConnectionUrl(input)).toThrow(/\^/);
    else expect(parseConnectionUrl(input)).toEqual(expected);
  });

  test.each(['', 'my_client', 'client1'])('a connection with client id "%s" gets the whole password', (clientId) => {
    const url = readUrl(`amqp://svc:p%40ss%2Fword@${clientId}/v?brokerlist='tcp://a'`);
    expect(url).toMatchObject({ password: 'p@ss/word', clientId: clientId || null });
  });

  test.each([
    "amqp://u@/v?brokerlist='a'",
    "amqp://u:p@id?brokerlist='a'",
    "amqp://u:p@/v?brokerlist='a?sasl_mechs='CRAM-MD5%20PLAIN''",
    "amqp://u:p@/v?brokerlist='a?trust_store='C:\\my keys\\t.jks''",
    "amqp://u:p@/v?brokerlist='a'&ssl=true",
    "amqp://u:p@/v?brokerlist='192.0.2.1:5672;tcp://[::1]'",
  ])('a connection accepts %s, which the Java client does not', (text) => {
    expect(() => parseConnectionUrl(text)).toThrow(MessagingError);
    expect(readUrl(text).brokers.length).toBeGreaterThan(0);
  });

  test('a connection refuses the tail that the Java client drops in silence', () => {
    const text = "amqp://u:p@/v?brokerlist='tcp://a'&ssl";
    expect(parseConnectionUrl(text).options).toEqual({});
    expect(() => readUrl(text)).toThrow("expected '='");
  });
});

describe('the other forms', () => {
  test.each([
    ['host', 'tcp host 5672'],
    [' host:5673\n', 'tcp host 5673'],
    ['[::1]:5672', 'tcp ::1 5672'],
    ['user@host', 'user | tcp host 5672'],
    ['user/pass@host', 'user | pass | tcp host 5672'],
    ["user:p@s/s:'%41?a=b@host", "user | p@s/s:'%41?a=b | tcp host 5672"],
    ['a, b:1,ssl:c', 'tcp a 5672 | tcp b 1 | ssl c 5671'],
    ['u/p@a:1,u/p@b:2', 'u | p | tcp a 1 | tcp b 2'],
    ['amqp:tcp:a:5672,ssl:b:5671', 'tcp a 5672 | ssl b 5671'],
    ['amqp:user/pass@tcp:a', 'user | pass | tcp a 5672'],
    ['amqp:ssl:a', 'ssl a 5671'],
    ['amqp:ssl:user/pass@a', 'user | pass | ssl a 5671'],
    ['ssl:pass@a', 'ssl | pass | tcp a 5672'],
    ['amqp:5673', 'tcp amqp 5673'],
    ['ssl:5673', 'tcp ssl 5673'],
    ['ssl:10.0.0.1', 'ssl 10.0.0.1 5671'],
    ['tcp://a:1', 'tcp a 1'],
    ['amqp://us%65r:p%40ss@host:5672/v%2Fh', 'user | p@ss | v/h | tcp host 5672'],
    ['AMQPS://host/', 'ssl host 5671'],
    ['amqps://user/p%41ss@host', 'user | p%41ss | ssl host 5671'],
    ['amqp://a,b:1/v', 'v | tcp a 5672 | tcp b 1'],
    ['amqp://u:p@a/v,amqps://b', 'u | p | v | tcp a 5672 | ssl b 5671'],
    ['vm://:1', 'vm  1'],
    ['a,vm://:1,b', 'tcp a 5672 | vm  1 | tcp b 5672'],
  ])('%j is %s', (text, expected) => {
    expect(summary(text)).toBe(expected);
  });

  test('a standard URL takes options with or without quotes', () => {
    expect(parseConnectionUrl("amqp://h?heartbeat=5&sasl_mechs='A%20B'").options).toEqual({
      heartbeat: '5',
      sasl_mechs: 'A B',
    });
  });

  test.each([
    ['', 'expected'],
    ['host:', 'a port number'],
    ['host:65536', 'up to 65535'],
    ['a,', 'a host'],
    ['http://host', 'amqp://'],
    ['amqp://', 'a host'],
    ['amqp://h?username=me@corp', '%40'],
    ['amqp://a/x,amqp://b/y', 'one virtual host'],
    ['a'.repeat(65537), '64 KiB'],
    [`amqp:///?brokerlist=${"'a".repeat(40)}`, 'limit of 32'],
  ])('bad URL %# is refused with its reason', (text, reason) => {
    expect(() => parseConnectionUrl(text)).toThrow(reason);
  });
});

describe('any text', () => {
  const words = ['amqp://', 'amqp:', 'tcp://', 'vm://:1', '?brokerlist=', 'ssl', '%27', '%', '1', ..."':/@?&,;=[]#a "];

  test('gives a result or a clean error with a caret', () => {
    const texts = fc.array(fc.oneof(fc.constantFrom(...words), fc.string({ unit: 'binary', maxLength: 2 })));
    fc.assert(
      fc.property(texts, fc.constantFrom(parseConnectionUrl, readUrl), (parts, parse) => {
        try {
          expect(parse(parts.join('')).brokers.length).toBeGreaterThan(0);
        } catch (error) {
          expect(error).toBeInstanceOf(MessagingError);
          expect(error.message).toMatch(/\^$/);
        }
      }),
      { ...SEEDED, numRuns: 600 },
    );
  });

  test('that we print is read back the same', () => {
    const text = fc.string({ unit: 'binary', minLength: 1 });
    const value = fc.string({ minLength: 1 }).filter((each) => /^[^&,;'][^']*$/.test(each));
    const options = fc.dictionary(fc.stringMatching(/^o[a-z_]{0,8}$/), value, { noNullPrototype: true });
    const host = fc.constantFrom('mq', 'mq_1.example.org', '192.0.2.1', '2001:db8::1');
    const place = { transport: fc.constantFrom('tcp', 'ssl'), host, port: fc.integer({ min: 1, max: 65535 }) };
    const common = { username: text, password: fc.option(text), virtualHost: fc.option(text), options };
    const java = fc.record({
      ...common,
      java: fc.constant(true),
      clientId: fc.option(text),
      failover: fc.option(fc.record({ method: fc.constant('roundrobin'), options })),
      brokers: fc.uniqueArray(fc.record({ ...place, options }), { minLength: 1, selector: ({ port }) => port }),
    });
    const plain = fc.record({
      ...common,
      java: fc.constant(false),
      clientId: fc.constant(null),
      failover: fc.constant(null),
      brokers: fc.tuple(fc.record({ ...place, options: fc.constant({}) })),
    });
    fc.assert(
      fc.property(fc.oneof(java, plain), (url) => {
        expect(readUrl(spellConnectionUrl(url))).toEqual(url);
      }),
      { ...SEEDED, numRuns: 100 },
    );
  });
});
