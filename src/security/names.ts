// X.500 distinguished names: RFC 4514, with the spaces, quotes and keywords that Java and OpenSSL also use.
import type { X509Certificate } from 'node:crypto';
import { escapeLine } from '../support/terminal.js';

/** Keywords and object identifiers, under the name that OpenSSL gives each. */
const SYNONYMS: Readonly<Record<string, readonly string[]>> = {
  CN: ['2.5.4.3', 'COMMONNAME'],
  SN: ['2.5.4.4', 'SURNAME'],
  SERIALNUMBER: ['2.5.4.5'],
  C: ['2.5.4.6'],
  L: ['2.5.4.7'],
  ST: ['2.5.4.8', 'S'],
  STREET: ['2.5.4.9'],
  O: ['2.5.4.10'],
  OU: ['2.5.4.11'],
  TITLE: ['2.5.4.12', 'T'],
  BUSINESSCATEGORY: ['2.5.4.15'],
  POSTALCODE: ['2.5.4.17'],
  GN: ['2.5.4.42', 'GIVENNAME'],
  INITIALS: ['2.5.4.43'],
  GENERATIONQUALIFIER: ['2.5.4.44', 'GENERATION'],
  DNQUALIFIER: ['2.5.4.46', 'DNQ'],
  ORGANIZATIONIDENTIFIER: ['2.5.4.97'],
  UID: ['0.9.2342.19200300.100.1.1'],
  DC: ['0.9.2342.19200300.100.1.25'],
  EMAILADDRESS: ['1.2.840.113549.1.9.1', 'EMAIL', 'E'],
};
const ATTRIBUTE = /\s*(?:OID\.)?([\w.-]+)\s*=(?:\s*"((?:[^"\\]|\\.)*)"\s*|((?:[^,+\\]|\\.)*))([,+]|$)/isy;
const ALTERNATIVE_NAME = /(?:^|, )([^:,]+):("(?:[^"\\]|\\.)*"|[^,]*)/g;
const BMP_STRING = 0x1e;

/** A name's parts, most specific first, each in a form that is equal when the parts are. Undefined if it is no name. */
export function parseName(written: string): string[] | undefined {
  const parts: string[][] = [[]];
  for (ATTRIBUTE.lastIndex = 0; ; ) {
    const [, keyword, quoted, bare = '', separator] = ATTRIBUTE.exec(written) ?? [];
    if (keyword === undefined) return undefined;
    const upper = keyword.toUpperCase();
    const type = Object.keys(SYNONYMS).find((name) => SYNONYMS[name]?.includes(upper)) ?? upper;
    const value = quoted === undefined ? (fromHex(bare.trim()) ?? unescapeValue(bare)) : unescapeValue(quoted);
    parts.at(-1)?.push(JSON.stringify([type, value.normalize('NFKC').toLowerCase().replace(/\s+/g, ' ').trim()]));
    if (separator === '') return parts.map((part) => part.sort().join('+'));
    if (separator === ',') parts.push([]);
  }
}

function unescapeValue(value: string): string {
  return value.replace(/((?:\\[0-9a-f]{2})+)|\\(.)/gis, (_, bytes: string | undefined, character: string) =>
    bytes === undefined ? character : Buffer.from(bytes.replaceAll('\\', ''), 'hex').toString(),
  );
}

/** Java writes an e-mail address, among others, as `#` and its DER encoding. */
function fromHex(value: string): string | undefined {
  if (!/^#(?:[0-9a-f]{2}){2,}$/i.test(value)) return undefined;
  const der = Buffer.from(value.slice(1), 'hex');
  const length = der[1] as number;
  const text = der.subarray(length < 0x80 ? 2 : 2 + (length & 0x7f));
  return der[0] === BMP_STRING ? new TextDecoder('utf-16be').decode(text) : text.toString();
}

/** The subject as keytool prints it, fit to show and to pass back as a recipient. */
export function subjectOf(certificate: X509Certificate): string {
  // Node gives no subject at all for an empty one.
  return escapeLine((certificate.subject ?? '').split('\n').reverse().join(', '));
}

/** The e-mail and DNS alternative names, in lower case. */
export function alternativeNames(certificate: X509Certificate): string[] {
  return [...(certificate.subjectAltName ?? '').matchAll(ALTERNATIVE_NAME)]
    .filter(([, type]) => type === 'email' || type === 'DNS')
    .map(([, , name = '']) => (name.startsWith('"') ? (JSON.parse(name) as string) : name).toLowerCase());
}
